//! One thread's part in a case. The loops are compiled for each contender, so that a run of many
//! operations costs one dynamic call.

use std::hint::black_box;

use crossbeam_utils::CachePadded;

use crate::case::{Case, Cycle};
use crate::interface::{Build, Read, Write};

/// Runs one thread's operations on some contender. Keep all actors of a case until all are done.
pub trait Actor: Send {
    /// Runs whole cycles. Returns the sum that the last scan saw, or 0 if there was none.
    fn run(&mut self, cycles: u64) -> u64;

    /// Runs the next operation of the cycle.
    fn step(&mut self);
}

struct Part<B: Build> {
    writer: Option<B::Writer>,
    reader: Option<B::Reader>,
    _idle_readers: Vec<B::Reader>,
    cycle: Cycle,
    /// How far each update of a cycle moves along the writer's slots: 0 or 1.
    stride: usize,
    /// Updates so far, and so the value of the last.
    count: u64,
    /// Where `step` is in the cycle.
    position: usize,
}

pub(crate) fn cast<B: Build + 'static>(case: &Case) -> Vec<Box<dyn Actor>> {
    let cycles: Vec<Cycle> = (0..case.threads).map(|thread| case.cycle(thread)).collect();
    // The first thread always has a writer, which left-right needs to stay readable.
    let writes = |thread: usize| thread == 0 || cycles[thread].updates > 0;
    let share = case.slots_per_writer();
    let owned = (0..case.threads)
        .filter(|&thread| writes(thread))
        .map(|thread| thread * share..(thread + 1) * share);
    let active = cycles.iter().filter(|cycle| cycle.scans > 0).count();
    let (mut writers, mut readers) = B::build(
        case.actual_slots(),
        owned.collect(),
        active + case.idle_readers,
    );

    let mut idle_readers = readers.split_off(active);
    for (count, reader) in (1..).zip(&mut idle_readers) {
        writers[0].update(0, count);
        reader.scan();
    }

    let (mut writers, mut readers) = (writers.into_iter(), readers.into_iter());
    let part = |(thread, &cycle): (usize, &Cycle)| -> Box<dyn Actor> {
        Box::new(CachePadded::new(Part::<B> {
            writer: writes(thread).then(|| writers.next()).flatten(),
            reader: (cycle.scans > 0).then(|| readers.next()).flatten(),
            _idle_readers: std::mem::take(&mut idle_readers),
            cycle,
            stride: usize::from(share > 1),
            count: 0,
            position: 0,
        }))
    };
    cycles.iter().enumerate().map(part).collect()
}

impl<B: Build> Actor for CachePadded<Part<B>> {
    fn run(&mut self, cycles: u64) -> u64 {
        let part = &mut **self;
        let (Cycle { updates, scans }, stride) = (part.cycle, part.stride);
        let (mut count, mut seen) = (part.count, 0);
        match (&mut part.writer, &mut part.reader) {
            (Some(writer), Some(reader)) if updates > 0 => {
                for _ in 0..cycles {
                    for nth in 0..updates {
                        count += 1;
                        writer.update(nth * stride, count);
                    }
                    for _ in 0..scans {
                        seen = black_box(reader.scan());
                    }
                }
            }
            (_, Some(reader)) => {
                for _ in 0..cycles {
                    seen = black_box(reader.scan());
                }
            }
            (Some(writer), None) => {
                for _ in 0..cycles {
                    count += 1;
                    writer.update(0, count);
                }
            }
            (None, None) => unreachable!("every cycle has an operation"),
        }
        part.count = count;
        seen
    }

    fn step(&mut self) {
        let part = &mut **self;
        let Cycle { updates, scans } = part.cycle;
        if let Some(writer) = part.writer.as_mut().filter(|_| part.position < updates) {
            part.count += 1;
            writer.update(part.position * part.stride, part.count);
        } else if let Some(reader) = &mut part.reader {
            black_box(reader.scan());
        }
        part.position += 1;
        if part.position == updates + scans {
            part.position = 0;
        }
    }
}
