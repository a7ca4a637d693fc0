//! Every shipped protocol in every model that accepts it, over seeded schedules with crashes and
//! on OS threads. `Report::check` covers the task, progress and the whole history.

use std::collections::BTreeSet;

use stallfree_sim::protocols::{
    ConcurrentSetAgreement, ImmediateSnapshot, InterleavedSetAgreement, Renaming,
    ResilientSetAgreement, SetAgreement, TwoImmediateSnapshots,
};
use stallfree_sim::{Error, Model, Options, Scheduler, Selection, Task};
use stallfree_test_support::at_two_depths;

use crate::erased::{AnyReport, outputs};
use crate::support::{checked, recorded, sizes_up_to, try_checked, with_switches};

#[track_caller]
fn is_accepted<P: Task>(options: &Options, process: impl FnMut(usize) -> P) -> bool {
    match try_checked(options, process) {
        Ok(_) => true,
        Err(Error::Unsupported { .. }) => false,
        Err(error) => panic!("{error}"),
    }
}

/// Runs each protocol, and returns how many the model accepted.
fn every_protocol(options: &Options) -> usize {
    let (n, k) = (options.processes(), options.k());
    [
        is_accepted(options, |p| SetAgreement::new(p as u64)),
        is_accepted(options, |p| InterleavedSetAgreement::new(p, 3, p as u64)),
        is_accepted(options, |p| ConcurrentSetAgreement::new(k, p as u64)),
        is_accepted(options, |p| ResilientSetAgreement::new(n, k - 1, p as u64)),
        is_accepted(options, |p| Renaming::new(p, (n - p) as u64 / 2)),
        is_accepted(options, |p| ImmediateSnapshot::new(n, p)),
        is_accepted(options, |p| TwoImmediateSnapshots::new(n, p)),
    ]
    .into_iter()
    .filter(|&ran| ran)
    .count()
}

/// Goes through all sizes up to the largest n, all numbers of stalls and all switches.
fn explore(model: Model, selection: Selection, scheduler: Scheduler, largest: usize, seeds: u64) {
    let sizes: Vec<_> = sizes_up_to(largest).collect();
    for seed in 0..seeds {
        let (n, k) = sizes[sizes.len() - 1 - seed as usize % sizes.len()];
        let variant = 1 + seed as usize / sizes.len();
        let options = recorded(model, n, k, seed);
        // The gate is the one model that k frozen threads can block.
        let threads = if model == Model::KConcurrent {
            k
        } else {
            options.threads()
        };
        let options = with_switches(options, seed)
            .with_scheduler(scheduler)
            .with_selection(selection)
            .with_stalled(variant % threads);
        assert!(every_protocol(&options) >= 3, "{options:?}");
    }
}

macro_rules! explore {
    ($($name:ident: $model:ident, $selection:ident;)+) => {$(
        mod $name {
            use super::*;

            fn under_each_scheduler((n, seeds): (usize, u64)) {
                let (model, selection) = (Model::$model, Selection::$selection);
                explore(model, selection, Scheduler::Seeded, n, seeds);
                explore(model, selection, Scheduler::RoundRobin, n, seeds / 10);
                explore(model, selection, Scheduler::Os, n, seeds / 30 + 2);
            }

            at_two_depths! {
                under_each_scheduler: (4, 20), (6, 2100);
            }
        }
    )+};
}

explore! {
    threads: Threads, BreadthFirst;
    k_concurrent: KConcurrent, BreadthFirst;
    bg: Bg, BreadthFirst;
    extended_bg: ExtendedBg, BreadthFirst;
    extended_bg_depth_first: ExtendedBg, DepthFirst;
    k_machines: KMachines, BreadthFirst;
    k_set_to_k_concurrent: KSetToKConcurrent, BreadthFirst;
}

fn renaming(options: &Options) -> AnyReport {
    checked(options, |p| Renaming::new(p, p as u64))
}

fn the_one_thread_left_gets_its_own_output(seeds: u64) {
    let (mut concurrency, mut decisions) = (0, 0);
    for seed in 0..seeds {
        let options = recorded(Model::KSetToKConcurrent, 7, 3, seed)
            .with_stalled(6)
            .with_adversarial_objects(seed % 2 == 0)
            .with_stalls_in_windows(seed % 4 < 2);
        let report = renaming(&options);
        let frozen = |thread| report.stalls().iter().any(|stall| stall.thread == thread);
        assert_eq!(report.stalls().len(), 6);
        for (thread, output) in report.outputs().iter().enumerate() {
            assert_eq!(output.is_none(), frozen(thread), "{report:?}");
        }
        concurrency = concurrency.max(report.history().unwrap().concurrency());

        let options = options.with_wake(true);
        let report = checked(&options, |p| ConcurrentSetAgreement::new(3, p as u64));
        decisions = decisions.max(BTreeSet::from_iter(outputs::<u64>(&report)).len());
    }
    // The runs are as hard as the model allows, and not, say, all sequential.
    let hardest = if seeds < 1000 { 2 } else { 3 };
    assert!(concurrency >= hardest && decisions >= hardest);
}

fn t_frozen_simulators_block_up_to_t_processes_and_no_more(seeds: u64) {
    for t in 1..=3 {
        let mut fewest = 7;
        for seed in 0..seeds {
            let options = recorded(Model::Bg, 7, t + 1, seed)
                .with_stalled(t)
                .with_stalls_in_windows(true);
            let report = renaming(&options);
            assert!(
                report.stalls().iter().all(|stall| stall.in_window),
                "{report:?}"
            );
            fewest = fewest.min(report.outputs().iter().flatten().count());
        }
        assert_eq!(fewest, 7 - t);
    }
}

fn abort_frees_a_blocked_process_and_the_sleeper_agrees(seeds: u64) {
    for selection in [Selection::BreadthFirst, Selection::DepthFirst] {
        for seed in 0..seeds {
            let options = recorded(Model::ExtendedBg, 5, 2, seed)
                .with_selection(selection)
                .with_stalled(1)
                .with_stalls_in_windows(true)
                .with_wake(true);
            let report = renaming(&options);
            assert!(report.stalls()[0].in_window);
            assert_eq!(report.outputs_while_stalled(), 5);
            assert!(report.cost().aborts >= 1, "{report:?}");
        }
    }
}

#[test]
#[ignore = "deep"]
fn models_reach_every_immediate_snapshot_that_they_allow() {
    // Chr s has 13 facets for three processes; two at a time cannot all see each other.
    for (model, k, expected) in [
        (Model::Threads, 1, 13),
        (Model::KConcurrent, 1, 6),
        (Model::KConcurrent, 2, 12),
        (Model::Bg, 2, 13),
        (Model::KMachines, 3, 13),
        (Model::KSetToKConcurrent, 1, 6),
        (Model::KSetToKConcurrent, 2, 12),
    ] {
        let mut outcomes = BTreeSet::new();
        for seed in 0..20_000 {
            let options = recorded(model, 3, k, seed).with_adversarial_objects(true);
            let report = checked(&options, |p| ImmediateSnapshot::new(3, p));
            outcomes.insert(format!("{:?}", report.outputs()));
            if seed >= 500 && outcomes.len() >= expected {
                break;
            }
        }
        assert_eq!(outcomes.len(), expected, "{model} with k = {k}");
    }
}

fn a_seed_replays_exactly(n: usize) {
    for &model in Model::ALL {
        let histories = |seed| {
            let options = recorded(model, n, 3, seed)
                .with_stalled(2)
                .with_adversarial_objects(true);
            let report = renaming(&options);
            (
                report.history().cloned(),
                report.cost(),
                report.stalls().to_vec(),
            )
        };
        assert_eq!(histories(7), histories(7), "{model}");
        assert!(
            (8..20).any(|seed| histories(seed).0 != histories(7).0),
            "{model}"
        );
    }
}

#[test]
#[ignore = "deep"]
fn the_largest_size_runs() {
    for (model, k) in [
        (Model::Threads, 64),
        (Model::Bg, 8),
        (Model::KSetToKConcurrent, 3),
    ] {
        let options = recorded(model, 64, k, 1).with_stalled(k - 1);
        assert!(renaming(&options).outputs().iter().flatten().count() > 64 - k);
    }
}

at_two_depths! {
    a_seed_replays_exactly: 3, 5;
    the_one_thread_left_gets_its_own_output: 10, 1000;
    t_frozen_simulators_block_up_to_t_processes_and_no_more: 8, 300;
    abort_frees_a_blocked_process_and_the_sleeper_agrees: 8, 300;
}
