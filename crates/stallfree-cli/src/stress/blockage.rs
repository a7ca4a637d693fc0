//! A finding of `stallfree stress` in JSON: where a stall blocked another thread.

use serde::Serialize;
use stallfree_stress::{Blockage, Frame, Location};

#[derive(Debug, Serialize)]
pub(super) struct BlockageEntry {
    stalls: u64,
    frozen: LocationEntry,
    stuck: LocationEntry,
    /// As it is printed, with the advice on debug information if that is lacking.
    pub(super) text: String,
}

#[derive(Debug, Serialize)]
struct LocationEntry {
    thread: usize,
    #[serde(flatten)]
    frame: FrameEntry,
    frames: Vec<FrameEntry>,
}

#[derive(Debug, Default, Serialize)]
struct FrameEntry {
    function: Option<String>,
    file: Option<String>,
    line: Option<u32>,
}

impl BlockageEntry {
    pub(super) fn new(blockage: &Blockage) -> Self {
        let frame = |frame: &Frame| FrameEntry {
            function: frame.function.clone(),
            file: frame.file.as_ref().map(|file| file.display().to_string()),
            line: frame.line,
        };
        let location = |location: &Location| LocationEntry {
            thread: location.thread,
            frame: location.frame().map(frame).unwrap_or_default(),
            frames: location.frames.iter().map(frame).collect(),
        };
        Self {
            stalls: blockage.stalls,
            frozen: location(&blockage.frozen),
            stuck: location(&blockage.stuck),
            text: blockage.to_string(),
        }
    }
}
