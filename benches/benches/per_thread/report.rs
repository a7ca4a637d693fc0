//! What the cases share: choosing them, repeating them, and the table of targets.

use std::array;
use std::env;
use std::time::{Duration, Instant};

use stallfree_benches::{Spread, Table, Target, machine, together};

const REPEATS: usize = 7;
const RUN: Duration = Duration::from_millis(60);

/// The words on the command line, all of which a case's name must contain.
pub(crate) struct Filter(Vec<String>);

impl Filter {
    pub(crate) fn from_arguments() -> Self {
        let words = env::args().skip(1);
        Self(words.filter(|word| !word.starts_with('-')).collect())
    }

    pub(crate) fn admits(&self, case: &str) -> bool {
        self.0.iter().all(|word| case.contains(word))
    }
}

/// The samples of each contender. Each repeat starts with a different one.
pub(crate) fn repeated<C: Copy, const N: usize>(
    contenders: [C; N],
    measure: impl Fn(C) -> f64,
) -> [Vec<f64>; N] {
    let mut samples = array::from_fn(|_| Vec::new());
    for turn in (0..REPEATS).flat_map(|repeat| repeat..repeat + N) {
        samples[turn % N].push(measure(contenders[turn % N]));
    }
    samples
}

/// Repeats `batch` on a thread for each state. Returns how many were run in all, and in what time.
pub(crate) fn rate<S: Send>(states: &mut [S], batch: impl Fn(&mut S) + Sync) -> (u64, Duration) {
    let runs = together(states, |_, state| {
        let (start, mut batches) = (Instant::now(), 0);
        while start.elapsed() < RUN {
            batch(state);
            batches += 1;
        }
        (batches, start, Instant::now())
    });
    let whole = (runs.into_iter()).reduce(|a, b| (a.0 + b.0, a.1.min(b.1), a.2.max(b.2)));
    let (batches, start, end) = whole.expect("there is a thread");
    (batches, end - start)
}

pub(crate) struct Verdicts(Table);

impl Verdicts {
    pub(crate) fn new() -> Self {
        Self(Table::new([
            "case", "against", "measured", "target", "verdict",
        ]))
    }

    pub(crate) fn add(&mut self, case: &str, peer: &str, ratio: Spread, target: Target) {
        let (measured, verdict) = (ratio.with_unit("×"), target.verdict(ratio.value));
        self.0
            .row([case, peer, &measured, &target.to_string(), verdict]);
    }

    pub(crate) fn section(&self) -> String {
        let note = format!(
            "Our throughput over the peer's: the median and range of {REPEATS} repeats ({}).",
            machine()
        );
        self.0.section("PerThread and modify: targets", &note)
    }
}
