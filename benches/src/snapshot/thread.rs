//! One thread's part in a case.

use std::hint::black_box;
use std::mem;

use stallfree_bench::{Meter, Workload};

use super::case::Case;
use super::interface::{Build, Read, Write};

pub(super) struct Thread<B: Build> {
    writer: Option<B::Writer>,
    reader: Option<B::Reader>,
    _idle_readers: Vec<B::Reader>,
    updates: usize,
    scans: usize,
    /// How far each update of a round moves along the writer's slots: 0 or 1.
    stride: usize,
    own_work: u64,
    /// Updates so far, and so the value of the last.
    count: u64,
}

impl<B: Build> Thread<B> {
    /// The threads of a new object.
    pub(super) fn all(case: &Case, threads: usize) -> Vec<Self> {
        let rounds = Vec::from_iter((0..threads).map(|thread| case.round(thread, threads)));
        // The first thread always has a writer, which left-right needs to stay readable.
        let writes = |thread: usize| thread == 0 || rounds[thread].0 > 0;
        let share = case.slots_per_writer(threads);
        let owned = (0..threads).filter(|&thread| writes(thread));
        let owned = owned.map(|thread| thread * share..(thread + 1) * share);
        let active = rounds.iter().filter(|&&(_, scans)| scans > 0).count();
        let (mut writers, mut readers) =
            B::build(case.slots, owned.collect(), active + case.idle_readers);

        // A contender that lost updates would be fast for nothing.
        for writer in &mut writers {
            (0..share).for_each(|nth| writer.update(nth, 1));
        }
        let words = (writers.len() * share * case.bytes.div_ceil(8)) as u64;
        assert!(readers[..active].iter_mut().all(|it| it.scan() == words));

        let mut idle_readers = readers.split_off(active);
        for (count, reader) in (1..).zip(&mut idle_readers) {
            writers[0].update(0, count);
            reader.scan();
        }
        let (mut writers, mut readers) = (writers.into_iter(), readers.into_iter());
        let thread = |(thread, &(updates, scans)): (usize, &(usize, usize))| Self {
            writer: writes(thread).then(|| writers.next()).flatten(),
            reader: (scans > 0).then(|| readers.next()).flatten(),
            _idle_readers: mem::take(&mut idle_readers),
            updates,
            scans,
            stride: usize::from(share > 1),
            own_work: case.own_work,
            count: 0,
        };
        rounds.iter().enumerate().map(thread).collect()
    }
}

impl<B: Build + 'static> Workload for Thread<B> {
    const OPERATIONS: &[&str] = &["update", "scan"];

    #[inline(always)]
    fn round(&mut self, meter: &mut impl Meter) {
        let (mut count, stride, own_work) = (self.count, self.stride, self.own_work);
        if let Some(writer) = &mut self.writer {
            for nth in 0..self.updates {
                count += 1;
                meter.call(0, || writer.update(nth * stride, count));
                work(own_work);
            }
        }
        if let Some(reader) = &mut self.reader {
            for _ in 0..self.scans {
                meter.call(1, || reader.scan());
                work(own_work);
            }
        }
        self.count = count;
    }
}

/// A chain of so many multiplications, which touches no shared memory.
#[inline(always)]
pub fn work(turns: u64) {
    #[inline(never)]
    fn multiply(turns: u64) {
        let turn = |state: u64, _| (state ^ state >> 29).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        black_box((0..turns).fold(black_box(1), turn));
    }
    if turns > 0 {
        multiply(turns);
    }
}
