//! Both immediate snapshots beside a `Mutex<Vec>`, on one thread.

use std::hint::black_box;
use std::time::Instant;

use parking_lot::Mutex;
use stallfree::ImmediateSnapshot;
use stallfree::immediate::View;
use stallfree_benches::{Spread, Table, Target, time};

const REPEATS: usize = 15;
/// In one sample: few enough to stay in the cache, and enough to hide the clock.
const PROPOSALS: usize = 1024;
const BATCHES: usize = 20;
const TARGET: Target = Target::AtLeast(0.7);

/// Nanoseconds for one proposal, when the processes of new objects all propose in turn.
fn sample<O>(
    order: &[usize],
    new: impl Fn(usize) -> O,
    propose: impl Fn(&O, usize) -> usize,
) -> f64 {
    let n = order.len();
    let batch = |_| {
        let objects = Vec::from_iter((0..PROPOSALS / n).map(|_| new(n)));
        let start = Instant::now();
        for object in &objects {
            for &process in order {
                black_box(propose(black_box(object), process));
            }
        }
        start.elapsed().as_nanos() as f64 / PROPOSALS as f64
    };
    Spread::of((0..BATCHES).map(batch)).map_or(f64::NAN, |spread| spread.value)
}

/// The times of `ordered`, of the mutex and of `new`, where the view is used in the given way.
fn samples(
    order: &[usize],
    ours: impl Fn(View<'_, usize>) -> usize,
    theirs: impl Fn(&[(usize, usize)]) -> usize,
) -> [Vec<f64>; 3] {
    let propose = |object: &ImmediateSnapshot<usize>, process| {
        let proposer = object.claim(process).expect("each process runs once");
        ours(proposer.propose(process))
    };
    let push = |arrivals: &Mutex<Vec<_>>, process| {
        let mut view = arrivals.lock();
        view.push((process, process));
        theirs(&view)
    };
    let mut times: [Vec<f64>; 3] = Default::default();
    for _ in 0..REPEATS {
        times[0].push(sample(order, ImmediateSnapshot::ordered, propose));
        times[1].push(sample(order, |n| Mutex::new(Vec::with_capacity(n)), push));
        times[2].push(sample(order, ImmediateSnapshot::new, propose));
    }
    times
}

pub(crate) fn table() -> String {
    let header = [
        "processes",
        "the view is",
        "ordered",
        "Mutex<Vec>",
        "new",
        "ordered / mutex",
    ];
    let mut table = Table::new(
        header
            .map(String::from)
            .into_iter()
            .chain([TARGET.to_string()]),
    );
    for (n, stride, name) in [
        (4, 1, "in order"),
        (64, 1, "in order"),
        (64, 37, "scattered"),
    ] {
        let order = Vec::from_iter((0..n).map(|turn| turn * stride % n));
        let counted = samples(&order, |view| view.len(), <[_]>::len);
        let summed = samples(
            &order,
            |view| view.iter().map(|(_, value)| value).sum(),
            |view| view.iter().map(|(_, value)| value).sum(),
        );
        for (usage, times) in [("counted", counted), ("summed", summed)] {
            let ratio = Spread::of_ratios(&times[1], &times[0]).expect("there are repeats");
            let mut row = vec![format!("{n}, {name}"), usage.to_owned()];
            row.extend(
                times
                    .into_iter()
                    .flat_map(Spread::of)
                    .map(|nanos| time(nanos.value)),
            );
            row.extend([ratio.with_unit("×"), TARGET.verdict(ratio.value).to_owned()]);
            table.row(row);
        }
    }
    let note = format!(
        "One thread claims and proposes as each process, in order of their numbers or scattered, which \
         leaves gaps in the views. The time of one proposal, and the ratio \
         of throughputs: the median of {REPEATS} repeats, with its range."
    );
    table.section("Immediate snapshot: ordered", &note)
}
