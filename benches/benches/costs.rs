//! What the agreement and round objects cost one thread, which plays every process in turn.
//!
//! Criterion takes its usual filter, and shows the change since the last run. It measures one
//! contender after the other, so the table is measured again in paired repeats.

#![forbid(unsafe_code)]

use std::time::Duration;

use criterion::Criterion;
use parking_lot::Mutex;
use stallfree::ImmediateSnapshot;
use stallfree::immediate::View;
use stallfree_bench::{Contender, Spread, time};
use stallfree_benches::objects::{Case, cases};
use stallfree_benches::{Fallible, Page, nanos_each, times};

const REPEATS: u32 = 15;
const SAMPLE: Duration = Duration::from_millis(2);

/// Times so many objects or rounds, for so many processes.
type Cost = fn(&Contender<'static>, usize, u64) -> Duration;
const MAKING: Cost = Contender::time_making;
const ROUND: Cost = Contender::time_in_turn;

fn main() -> Fallible {
    let page = Page::open();
    let mut criterion = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(30))
        .measurement_time(Duration::from_millis(150))
        .nresamples(2_000)
        .configure_from_args();
    let mut table = page.table("costs", ["Object", "Peer", "Making", "A turn", "Ratio"]);
    let sizes = cases().into_iter().map(|case| (4, case));
    for (processes, (name, pair)) in sizes.chain(crowded_cases().map(|case| (64, case))) {
        for (cost, what) in [(MAKING, "making"), (ROUND, "round")] {
            let mut group = criterion.benchmark_group(format!("costs: {name}/{what}"));
            for contender in &pair {
                group.bench_function(contender.name(), |bencher| {
                    bencher.iter_custom(|count| cost(contender, processes, count));
                });
            }
        }
        if table.wants(name) {
            let [making, rounds] = [MAKING, ROUND].map(|cost| {
                nanos_each(REPEATS, SAMPLE, &pair, |it, count| {
                    cost(it, processes, count)
                })
            });
            let both = |samples: &[Vec<f64>], share: usize| {
                let medians = samples.iter().filter_map(|it| Spread::of(it.clone()));
                Vec::from_iter(medians.map(|it| time(it.median / share as f64))).join(" / ")
            };
            let ratio = times(Spread::of_ratios(&rounds[1], &rounds[0]));
            let peer = pair[1].name().to_owned();
            table.case(
                name,
                [peer, both(&making, 1), both(&rounds, processes), ratio],
            );
        }
    }
    criterion.final_summary();
    table.finish()
}

/// Immediate snapshots of 64 processes. A scattered order leaves gaps in the views.
fn crowded_cases() -> [Case; 3] {
    let (new, ordered) = (ImmediateSnapshot::new, ImmediateSnapshot::ordered);
    let counted = |new| immediate(new, 1, |view| view.len(), <[_]>::len);
    let summed = immediate(
        ordered,
        37,
        |view| view.iter().map(|(_, value)| value).sum(),
        |view| view.iter().map(|(_, value)| value).sum(),
    );
    [
        ("immediate-snapshot, 64 counted", counted(new as fn(_) -> _)),
        ("ordered-immediate-snapshot, 64 counted", counted(ordered)),
        ("ordered-immediate-snapshot, 64 scattered", summed),
    ]
}

fn immediate(
    new: fn(usize) -> ImmediateSnapshot<usize>,
    stride: usize,
    ours: impl Fn(View<'_, usize>) -> usize + Send + Sync + 'static,
    theirs: impl Fn(&[(usize, usize)]) -> usize + Send + Sync + 'static,
) -> [Contender<'static>; 2] {
    [
        Contender::one_shot("stallfree", new, move |object, turn| {
            let proposer = object.claim(turn * stride % 64);
            ours(proposer.expect("each process runs once").propose(turn))
        }),
        Contender::one_shot(
            "parking_lot Mutex",
            |processes| Mutex::new(Vec::with_capacity(processes)),
            move |arrivals, turn| {
                let mut view = arrivals.lock();
                view.push((turn * stride % 64, turn));
                theirs(&view)
            },
        ),
    ]
}
