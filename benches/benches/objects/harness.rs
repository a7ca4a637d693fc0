//! Times construction and operations apart, and sets each object against its peer.

use std::hint::black_box;
use std::time::{Duration, Instant};

use criterion::{Criterion, Throughput};
use crossbeam_utils::CachePadded;
use serde::{Deserialize, Serialize};
use stallfree_benches::{Ledger, THREADS, Table, Target, cores, figure, machine, race, time};

/// An object is for this many processes, unless more threads use it.
const PROCESSES: usize = 4;
/// Few enough objects to stay in the cache, and enough to hide the clock.
const SMALL_BATCH: u64 = 128;
/// Enough objects for threads that start together to overlap.
const RACED_BATCH: u64 = 4096;
/// Bounds the rounds that a descheduled thread keeps alive.
const LONGEST_LIFE: u64 = 1 << 16;

const OURS: &str = "stallfree";
const WITHIN_TWICE: Target = Target::AtLeast(0.5);
const AHEAD: Target = Target::Above(1.0);

/// One implementation of an object.
pub(crate) trait Side: Fn(Work, u64) -> Duration {}

impl<F: Fn(Work, u64) -> Duration> Side for F {}

/// What a [`Side`] does a given number of times.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) enum Work {
    /// Constructs an object. Dropping it is not timed.
    Construction,
    /// Runs an operation on each of so many threads.
    Operations(usize),
}

impl Work {
    fn key(self, object: &str) -> String {
        match self {
            Self::Construction => format!("{object}/construction"),
            Self::Operations(1) => format!("{object}/alone"),
            Self::Operations(threads) => format!("{object}/{threads} threads"),
        }
    }
}

/// Splits `count` evenly into batches of at most `most`, and adds up their times.
fn in_batches(count: u64, most: u64, time: impl Fn(u64) -> Duration) -> Duration {
    let batches = count.div_ceil(most);
    (0..batches)
        .map(|batch| time((count + batch) / batches))
        .sum()
}

fn construction<T>(count: u64, new: impl Fn(usize) -> T) -> Duration {
    in_batches(count, SMALL_BATCH, |size| {
        let mut objects = Vec::with_capacity(size as usize);
        let start = Instant::now();
        objects.extend((0..size).map(|_| new(black_box(PROCESSES))));
        black_box(&mut objects);
        start.elapsed()
    })
}

/// An object that each process uses once. All threads go through one row of new objects in order.
pub(crate) fn one_shot<O: Sync, R>(
    new: impl Fn(usize) -> O,
    operation: impl Fn(&O, usize) -> R + Sync,
) -> impl Side {
    move |work, count| {
        let Work::Operations(threads) = work else {
            return construction(count, &new);
        };
        let most = if threads == 1 {
            SMALL_BATCH
        } else {
            RACED_BATCH
        };
        in_batches(count, most, |size| {
            // Padded, so that threads at different objects do not contend.
            let objects: Vec<_> = (0..size)
                .map(|_| CachePadded::new(new(threads.max(PROCESSES))))
                .collect();
            race(&mut vec![(); threads], |process, ()| {
                for object in &objects {
                    black_box(operation(object, process));
                }
            })
        })
    }
}

/// An object that is used again and again. `new(n, threads)` makes one for `n` processes, and
/// returns a handle for each thread.
pub(crate) fn long_lived<H: Send, R>(
    new: impl Fn(usize, usize) -> Vec<H>,
    operation: impl Fn(&mut H, u64) -> R + Sync,
) -> impl Side {
    move |work, count| {
        let Work::Operations(threads) = work else {
            return construction(count, |n| new(n, n));
        };
        in_batches(count, LONGEST_LIFE, |size| {
            let handles = new(threads.max(PROCESSES), threads).into_iter();
            let mut handles: Vec<_> = handles.map(CachePadded::new).collect();
            race(&mut handles, |_, handle| {
                for value in 0..size {
                    black_box(operation(handle, value));
                }
            })
        })
    }
}

/// The names of an object and of its peer.
type Pair = [&'static str; 2];

pub(crate) struct Suite {
    criterion: Criterion,
    ledger: Ledger,
    pairs: Vec<Pair>,
}

impl Suite {
    pub(crate) fn new() -> Self {
        Self {
            criterion: stallfree_benches::criterion(),
            ledger: Ledger::default(),
            pairs: Vec::new(),
        }
    }

    pub(crate) fn compare(
        &mut self,
        pair @ [object, peer]: Pair,
        ours: impl Side,
        theirs: impl Side,
    ) {
        self.pairs.push(pair);
        for work in [Work::Construction]
            .into_iter()
            .chain(THREADS.map(Work::Operations))
        {
            let key = work.key(object);
            let mut group = self.criterion.benchmark_group(format!("objects/{key}"));
            if let Work::Operations(threads) = work {
                group.throughput(Throughput::Elements(threads as u64));
            }
            self.ledger
                .bench(&mut group, &key, OURS, |count| ours(work, count));
            self.ledger
                .bench(&mut group, &key, peer, |count| theirs(work, count));
        }
    }

    /// The tables, in Markdown.
    pub(crate) fn finish(self) -> String {
        self.criterion.final_summary();
        self.alone() + &self.contended()
    }

    /// Our time and the peer's.
    fn nanos(&self, [object, peer]: Pair, work: Work) -> Option<[f64; 2]> {
        let key = work.key(object);
        Some([
            self.ledger.nanos(&key, OURS)?,
            self.ledger.nanos(&key, peer)?,
        ])
    }

    fn alone(&self) -> String {
        let aim = format!("aim {WITHIN_TWICE}");
        let mut table = Table::new(["object", "peer", "construction", "operation", "ratio", &aim]);
        let both = |nanos: [f64; 2]| nanos.map(time).join(" / ");
        for &pair @ [object, peer] in &self.pairs {
            if let Some(nanos @ [ours, theirs]) = self.nanos(pair, Work::Operations(1)) {
                let built = self
                    .nanos(pair, Work::Construction)
                    .map_or(String::new(), both);
                let ratio = theirs / ours;
                table.row([
                    object,
                    peer,
                    &built,
                    &both(nanos),
                    &times(ratio),
                    WITHIN_TWICE.verdict(ratio),
                ]);
            }
        }
        let note = format!(
            "One thread on an object for {PROCESSES} processes. Times are ours / the peer's, and the ratio \
             is our throughput over the peer's ({}).",
            machine()
        );
        table.section("Objects: alone", &note)
    }

    fn contended(&self) -> String {
        let counts = &THREADS[1..];
        let mut header = vec!["object".to_owned()];
        header.extend(counts.iter().map(|threads| format!("{threads} threads")));
        header.push(format!("aim {AHEAD} in all"));
        let mut table = Table::new(header);
        for &pair @ [object, _] in &self.pairs {
            let ratio = |&threads| {
                self.nanos(pair, Work::Operations(threads))
                    .map(|[ours, theirs]| theirs / ours)
            };
            if let Some(ratios) = counts.iter().map(ratio).collect::<Option<Vec<f64>>>() {
                let least = ratios.iter().copied().fold(f64::INFINITY, f64::min);
                let mut row = vec![object.to_owned()];
                row.extend(ratios.into_iter().map(times));
                row.push(AHEAD.verdict(least).to_owned());
                table.row(row);
            }
        }
        let note = format!(
            "Our throughput over the peer's. Past {}, threads outnumber cores.",
            cores()
        );
        table.section("Objects: under contention", &note)
    }
}

fn times(ratio: f64) -> String {
    format!("{}×", figure(ratio))
}
