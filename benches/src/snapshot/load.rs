//! What the threads do with a snapshot.

use std::hint::black_box;

use serde::{Deserialize, Serialize};
use stallfree_bench::{Meter, Workload};

use crate::shared::{Handle, Size};

/// What each thread repeats.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Load {
    /// So many updates of its one slot, and then so many scans.
    Mix(usize, usize),
    /// The first thread updates, and the others scan.
    OneWriter,
    /// An update of each slot in its share of them all, and then a scan.
    Rewrite,
}

/// A load, and the sizes at which it runs.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Case {
    /// What the threads do.
    pub load: Load,
    /// The slots, of which there must be one for each thread, and the bytes of each: 1, 8, 32 or 256.
    pub size: (usize, usize),
    /// Further readers that each scanned once, at different times, and then do nothing.
    pub idle_readers: usize,
    /// The turns of [`work`] after each call.
    pub own_work: u64,
}

pub(super) struct Thread<H> {
    handle: H,
    _idle_readers: Vec<H>,
    first_slot: usize,
    /// How far each update of a round moves along the slots: 0 or 1.
    stride: usize,
    /// The updates and the scans of a round.
    calls: (usize, usize),
    own_work: u64,
    /// Updates so far, and so the value of the last.
    count: u64,
}

impl Case {
    /// A case with 64 slots of 32 bytes, no idle readers and no other work.
    #[must_use]
    pub const fn new(load: Load) -> Self {
        Self {
            load,
            size: (64, 32),
            idle_readers: 0,
            own_work: 0,
        }
    }

    pub(super) fn threads<H: Handle>(&self, threads: usize) -> Vec<Thread<H>> {
        let (slots, bytes) = self.size;
        let (writers, share) = match self.load {
            Load::Mix(..) => (threads, 1),
            Load::OneWriter => (1, 1),
            Load::Rewrite => (threads, slots / threads),
        };
        let handles = threads + self.idle_readers;
        let mut all = H::all(Size {
            slots,
            handles,
            writers,
            share,
        });
        // A contender that lost updates would be fast for nothing.
        (0..writers * share).for_each(|slot| all[slot / share].set(slot, 1));
        let words = writers * share * bytes.div_ceil(8);
        assert_eq!(all[threads - 1].get(0), words as u64);
        for idle in threads..handles {
            all[0].set(0, idle as u64);
            all[idle].get(0);
        }
        let mut idle_readers = all.split_off(threads);
        let thread = |(nth, handle)| Thread {
            handle,
            _idle_readers: std::mem::take(&mut idle_readers),
            first_slot: nth * share,
            stride: usize::from(share > 1),
            calls: match self.load {
                Load::Mix(updates, scans) => (updates, scans),
                Load::OneWriter if nth == 0 => (32, 0),
                Load::OneWriter => (0, 32),
                Load::Rewrite => (share, 1),
            },
            own_work: self.own_work,
            count: 0,
        };
        all.into_iter().enumerate().map(thread).collect()
    }
}

impl<H: Handle> Workload for Thread<H> {
    const OPERATIONS: &[&str] = &["update", "scan"];

    #[inline(always)]
    fn round(&mut self, meter: &mut impl Meter) {
        let (first, stride, turns) = (self.first_slot, self.stride, self.own_work);
        for (nth, count) in (0..self.calls.0).zip(self.count..) {
            meter.call(0, || self.handle.set(first + nth * stride, count));
            work(turns);
        }
        for _ in 0..self.calls.1 {
            meter.call(1, || self.handle.get(first));
            work(turns);
        }
        self.count += self.calls.0 as u64;
    }
}

/// A chain of so many multiplications, which touches no shared memory.
#[inline(always)]
pub fn work(turns: u64) {
    if turns > 0 {
        let turn = |state: u64, _| (state ^ state >> 29).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        black_box((0..turns).fold(black_box(1), turn));
    }
}
