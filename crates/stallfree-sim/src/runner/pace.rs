//! Keeps the threads that run within a few rounds of each other.
//!
//! Every round from the slowest thread's on stays in memory, and a thread that has fallen behind is
//! no faster than the others, so a gap would only grow. A thread that is far ahead therefore gives
//! up some of its turns. It gives up a bounded number, so a thread that has stopped can slow the
//! others but cannot block them.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use crate::Options;

/// The most turns that a thread gives up for each batch of its steps.
pub(super) const MOST_TURNS_GIVEN_UP: u32 = 1024;

/// The round of each thread. It publishes no data, so it is `Relaxed`.
pub(super) struct Pace {
    rounds: Box<[AtomicU64]>,
    lead: u64,
}

impl Pace {
    pub(super) fn new(options: &Options) -> Self {
        Self {
            rounds: (0..options.threads()).map(|_| AtomicU64::new(0)).collect(),
            lead: options.model.facts().lead,
        }
    }

    pub(super) fn reach(&self, thread: usize, round: u64) {
        self.rounds[thread].store(round, Relaxed);
    }

    /// Nobody makes way for a thread that is frozen or finished.
    pub(super) fn leave(&self, thread: usize) {
        self.reach(thread, u64::MAX);
    }

    pub(super) fn is_far_ahead(&self, round: u64) -> bool {
        let behind = round.saturating_sub(self.lead);
        behind > 0 && self.rounds.iter().any(|other| other.load(Relaxed) < behind)
    }
}
