//! What is asked of a contender.

use serde::{Deserialize, Serialize};

/// The size at which todc-mem is compared. It holds `u8`s, and five or six at most.
pub const TODC_SLOTS: usize = 4;

/// What the threads do. Each repeats a round of some updates and then some scans.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Load {
    /// Only updates.
    Writers,
    /// Only scans, so nothing changes between them.
    Readers,
    /// Half the threads update and half scan.
    OneOfEach,
    /// Each thread makes nine updates, then a scan.
    MostlyUpdates,
    /// Each thread makes an update, then nine scans.
    MostlyScans,
    /// Each thread makes an update, then a scan.
    Alternate,
    /// Each thread updates its share of all the slots, then scans.
    Rewrite,
}

/// A load, and the sizes at which it runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Case {
    /// What the threads do.
    pub load: Load,
    /// The size of a value: 1, 8, 32 or 256.
    pub bytes: usize,
    /// A slot has one writer, so there must be one for each thread.
    pub slots: usize,
    /// Further readers that each scanned once, at different times, and then do nothing.
    pub idle_readers: usize,
    /// The multiplications that a thread does after each call, on its own memory.
    pub own_work: u64,
}

impl Case {
    /// A case with 64 slots of 32 bytes, no idle readers and no other work.
    #[must_use]
    pub const fn new(load: Load) -> Self {
        Self {
            load,
            bytes: 32,
            slots: 64,
            idle_readers: 0,
            own_work: 0,
        }
    }

    /// The updates and the scans in a round of `thread`. A round of one kind has enough calls to
    /// hide the loop round it.
    pub(super) fn round(&self, thread: usize, threads: usize) -> (usize, usize) {
        match (self.load, thread % 2) {
            (Load::Writers, _) | (Load::OneOfEach, 0) => (32, 0),
            (Load::Readers | Load::OneOfEach, _) => (0, 32),
            (Load::MostlyUpdates, _) => (9, 1),
            (Load::MostlyScans, _) => (1, 9),
            (Load::Alternate, _) => (1, 1),
            (Load::Rewrite, _) => (self.slots_per_writer(threads), 1),
        }
    }

    pub(super) fn slots_per_writer(&self, threads: usize) -> usize {
        match self.load {
            Load::Rewrite => self.slots / threads,
            _ => 1,
        }
    }
}
