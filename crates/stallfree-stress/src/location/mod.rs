//! Where a thread stood: from the addresses on its stack to functions, files and lines.

#[allow(unsafe_code)]
mod c_library;
mod frame;
mod raw_stack;

use std::collections::HashMap;
use std::fmt::{self, Display, Formatter};
use std::hash::{DefaultHasher, Hash, Hasher};

pub use self::frame::Frame;
use self::frame::{frames_at, in_standard_library};
pub(crate) use self::raw_stack::{MOST_FRAMES, RawStack};

/// Where one thread stood. It displays as its [`frame`](Self::frame), and then a line for each call
/// around that one.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Location {
    /// The index of the thread.
    pub thread: usize,
    /// Its calls, the innermost first. Off Linux these are only the calls that were inlined at the
    /// instruction. It is empty if the thread or the platform did not tell.
    pub frames: Vec<Frame>,
}

impl Location {
    /// The innermost frame of the code under test, or else the innermost of all. A thread often
    /// stands in the standard library, whose frames this passes over.
    #[must_use]
    pub fn frame(&self) -> Option<&Frame> {
        self.frames.get(self.innermost_under_test().unwrap_or(0))
    }

    fn innermost_under_test(&self) -> Option<usize> {
        self.frames.iter().position(Frame::is_under_test)
    }

    /// The frames of the code under test, or all if there is no telling.
    fn calls(&self) -> impl Iterator<Item = &Frame> {
        let all = self.innermost_under_test().is_none();
        (self.frames.iter()).filter(move |frame| all || frame.is_under_test())
    }

    /// The same for two stacks that are at the same lines of the code under test.
    pub(crate) fn fingerprint(&self) -> u64 {
        let mut hasher = DefaultHasher::new();
        for frame in self.calls() {
            (&frame.file, frame.line.ok_or(frame.address)).hash(&mut hasher);
        }
        hasher.finish()
    }

    /// Says how to get lines, if one of `locations` lacks them.
    pub(crate) fn write_advice<'a>(
        f: &mut Formatter<'_>,
        locations: impl IntoIterator<Item = &'a Self>,
    ) -> fmt::Result {
        let mut frames = locations.into_iter().filter(|at| !at.frames.is_empty());
        if frames.any(|at| {
            at.innermost_under_test()
                .is_none_or(|i| at.frames[i].file.is_none())
        }) {
            f.write_str(
                "\n  For files, lines and inlined functions, build or install with \
                 CARGO_PROFILE_RELEASE_DEBUG=line-tables-only,\n  \
                 or set `debug = \"line-tables-only\"` and no `strip` in the Cargo profile.",
            )?;
        }
        Ok(())
    }
}

impl Display for Location {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Some(frame) = self.frame() else {
            return f.write_str("an unknown place");
        };
        write!(f, "{frame}")?;
        // Of the library's frames, the one that was called and those of its locks and channels.
        let inner = self.frames[..self.innermost_under_test().unwrap_or(0)].iter();
        for (depth, frame) in inner.rev().enumerate() {
            let file = frame.file.as_deref().and_then(in_standard_library);
            if depth == 0 || file.is_some_and(|file| file.contains("std/src/sync/")) {
                write!(f, "\n      within {frame}")?;
            }
        }
        (self.calls().skip(1)).try_for_each(|frame| write!(f, "\n    called from {frame}"))
    }
}

/// Reads the debug information, which allocates and locks. So it is for after a trial.
#[derive(Default)]
pub(crate) struct Resolver(HashMap<usize, Vec<Frame>>);

impl Resolver {
    pub(crate) fn locate(&mut self, stack: &RawStack) -> Location {
        let mut frames = Vec::new();
        let addresses = stack.addresses.iter().take_while(|&&address| address != 0);
        for (depth, address) in addresses.enumerate() {
            // A return address is just past its call.
            let address = address - usize::from(depth > 0);
            frames.extend_from_slice(self.0.entry(address).or_insert_with(|| frames_at(address)));
        }
        Location {
            thread: stack.thread,
            frames,
        }
    }
}
