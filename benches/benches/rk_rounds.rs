//! The cost of a round of R_k from each source, by thread count.

#![forbid(unsafe_code)]

use std::hint::black_box;

use stallfree_benches::{Spread, THREADS, Table, machine, race, time, unfit_build};
use stallfree_sim::rk::{RkRounds, Source};
use stallfree_topology::Rk;

const K: usize = 2;
const REPEATS: usize = 7;
/// A sample takes at least this many nanoseconds.
const SAMPLE: f64 = 50e6;

/// The time until every thread has taken `rounds` rounds.
fn nanos(rk: &Rk, source: &Source, rounds: u64) -> f64 {
    let mut handles = RkRounds::new(rk, source.clone()).expect("no source is a schedule");
    let elapsed = race(&mut handles, |_, handle| {
        for value in 0..rounds {
            let _ = black_box(handle.propose(value).expect("no object refuses"));
        }
    });
    elapsed.as_nanos() as f64
}

fn row(threads: usize) -> [String; 5] {
    let rk = Rk::new(threads, K.min(threads)).expect("the sizes are small");
    let mut series = [Source::Gate, Source::SetObjects, Source::Seed(0)].map(|source| {
        let mut rounds = 2;
        while nanos(&rk, &source, rounds) < SAMPLE {
            rounds *= 2;
        }
        (source, rounds, Vec::new())
    });
    for _ in 0..REPEATS {
        for (source, rounds, samples) in &mut series {
            samples.push(nanos(&rk, source, *rounds) / *rounds as f64);
        }
    }
    let samples = series.map(|(.., samples)| samples);
    let ratio = Spread::of_ratios(&samples[1], &samples[0]).expect("there are samples");
    let [gate, tower, adversary] =
        samples.map(|samples| time(Spread::of(samples).expect("there are samples").value));
    let ratio = ratio.with_unit("×");
    [threads.to_string(), gate, tower, ratio, adversary]
}

fn main() {
    if let Some(reason) = unfit_build() {
        return eprintln!("rk_rounds: skipped, because {reason}");
    }
    let mut table = Table::new([
        "threads",
        "gate",
        "k-set objects",
        "k-set objects / gate",
        "adversary",
    ]);
    for threads in THREADS {
        table.row(row(threads));
    }
    let note = format!(
        "The wall time in which all OS threads take one round of `RkRounds::propose`. k = {K}, or \
         1 for a single thread; medians of {REPEATS} ({}).",
        machine()
    );
    print!("{}", table.section("Cost of a round of R_k", &note));
}
