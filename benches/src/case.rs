//! What is asked of a contender.

use std::fmt;

use serde::{Deserialize, Serialize};

/// The size at which todc-mem is compared. It holds `u8`s, and five or six at most.
pub const TODC_SLOTS: usize = 4;

/// What the threads do. Each repeats a cycle of some updates and then some scans.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum Load {
    /// Only updates
    Writers,
    /// Only scans, so nothing changes between them
    Readers,
    /// Half the threads update and half scan
    OneOfEach,
    /// Each thread makes nine updates, then a scan
    MostlyUpdates,
    /// Each thread makes an update, then nine scans
    MostlyScans,
    /// Each thread makes an update, then a scan
    Alternate,
    /// Each thread updates its share of all the slots, then scans
    Rewrite,
}

impl fmt::Display for Load {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Writers => "update",
            Self::Readers => "quiet scan",
            Self::OneOfEach => "writer beside reader",
            Self::MostlyUpdates => "90% updates",
            Self::MostlyScans => "10% updates",
            Self::Alternate => "update one then scan",
            Self::Rewrite => "update all then scan",
        })
    }
}

/// The operations in one cycle of one thread.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cycle {
    /// These come first.
    pub updates: usize,
    /// Each sums what it sees.
    pub scans: usize,
}

/// A load, and the sizes at which it runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Case {
    /// What the threads do.
    pub load: Load,
    /// The size of a value.
    pub bytes: usize,
    /// The slots asked for: see [`Case::actual_slots`].
    pub slots: usize,
    /// The threads that run the load.
    pub threads: usize,
    /// Further readers that each scanned once, at different times, and then do nothing.
    pub idle_readers: usize,
}

impl Case {
    /// A case with 32-byte values and no idle readers.
    #[must_use]
    pub const fn new(load: Load, slots: usize, threads: usize) -> Self {
        Self {
            load,
            bytes: 32,
            slots,
            threads,
            idle_readers: 0,
        }
    }

    /// A slot has one writer, so every contender gets at least a slot for each thread.
    #[must_use]
    pub fn actual_slots(&self) -> usize {
        self.slots.max(self.threads)
    }

    /// What `thread` repeats.
    #[must_use]
    pub fn cycle(&self, thread: usize) -> Cycle {
        let (updates, scans) = match self.load {
            Load::Writers => (1, 0),
            Load::Readers => (0, 1),
            Load::OneOfEach => (1 - thread % 2, thread % 2),
            Load::MostlyUpdates => (9, 1),
            Load::MostlyScans => (1, 9),
            Load::Alternate => (1, 1),
            Load::Rewrite => (self.slots_per_writer(), 1),
        };
        Cycle { updates, scans }
    }

    pub(crate) fn slots_per_writer(&self) -> usize {
        match self.load {
            Load::Rewrite => self.actual_slots() / self.threads,
            _ => 1,
        }
    }
}

impl fmt::Display for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            load,
            bytes,
            threads,
            idle_readers,
            ..
        } = *self;
        let plural = if threads == 1 { "" } else { "s" };
        write!(
            f,
            "{load}, {threads} thread{plural}, {} × {bytes} B",
            self.actual_slots()
        )?;
        if idle_readers > 0 {
            write!(f, ", {idle_readers} idle readers")?;
        }
        Ok(())
    }
}
