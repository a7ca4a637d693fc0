//! loom models of the smallest run of each simulation: two threads, in every schedule with a
//! bounded number of preemptions, under weak memory. Each run's whole history is checked. loom can
//! skip schedules, so each model also asserts which outcomes it reached.

extern crate stallfree_sim_loom as stallfree_sim;

use std::collections::BTreeSet;

use stallfree_sim::protocols::SetAgreement;
use stallfree_sim::{Model, Options, Protocol, Report, Selection, run};
use stallfree_test_support::define_counter;
use stallfree_test_support::schedules::explore;

define_counter!();

/// In words. A run is built and checked on this stack.
const STACK_SIZE: usize = 1 << 15;

/// What `observe` makes of each run with at most `preemptions`.
fn outcomes<P: Protocol, O: Ord + Send + 'static>(
    options: Options,
    preemptions: usize,
    process: fn(usize) -> P,
    observe: fn(&Report<P>) -> O,
) -> BTreeSet<O> {
    let mut builder = loom::model::Builder::new();
    builder.max_branches = 100_000;
    explore(builder, Some(preemptions), move || {
        let options = options.clone().with_history(true);
        let model = move || {
            let report = run(&options, process).unwrap();
            report.check_run().unwrap();
            observe(&report)
        };
        let thread = loom::thread::Builder::new().stack_size(STACK_SIZE);
        thread.spawn(model).unwrap().join().unwrap()
    })
}

fn outputs<P: Protocol<Output = u64>>(report: &Report<P>) -> [u64; 2] {
    [0, 1].map(|process| report.outputs()[process].unwrap())
}

/// Writes, and decides how many processes its one snapshot shows.
fn one_snapshot(_process: usize) -> Counter {
    Counter::new(1)
}

/// Two snapshots cannot both miss the other's write.
const SNAPSHOT_OUTCOMES: [[u64; 2]; 3] = [[1, 2], [2, 1], [2, 2]];

#[test]
#[ignore = "deep"]
fn bg_with_2_preemptions() {
    let options = Options::new(Model::Bg, 2, 2);
    let reached = outcomes(options, 2, one_snapshot, outputs);
    assert_eq!(reached, SNAPSHOT_OUTCOMES.into());
}

fn extended_bg(preemptions: usize) {
    for selection in [Selection::BreadthFirst, Selection::DepthFirst] {
        let options = Options::new(Model::ExtendedBg, 2, 2).with_selection(selection);
        let reached = outcomes(options, preemptions, one_snapshot, |report| {
            (outputs(report), report.cost().aborts > 0)
        });
        let aborted = reached.iter().filter(|&&(_, aborted)| aborted);
        assert!(aborted.count() >= preemptions, "{reached:?}");
        let reached: BTreeSet<_> = reached.into_iter().map(|(outputs, _)| outputs).collect();
        assert_eq!(reached, SNAPSHOT_OUTCOMES.into());
    }
}

#[test]
#[ignore = "deep"]
fn algorithm_1_with_2_preemptions() {
    let options = Options::new(Model::KMachines, 2, 2).with_adversarial_objects(true);
    let reached = outcomes(options, 2, one_snapshot, outputs);
    assert_eq!(Vec::from_iter(reached), SNAPSHOT_OUTCOMES);
}

/// With k = 1 the two processes run one after the other.
fn k_set_to_k_concurrent(k: usize, preemptions: usize) {
    let options = Options::new(Model::KSetToKConcurrent, 2, k).with_adversarial_objects(true);
    let reached = outcomes(options, preemptions, one_snapshot, outputs);
    assert_eq!(Vec::from_iter(reached), SNAPSHOT_OUTCOMES[..=k]);
}

/// Consensus from rounds of R_1, in which either process can win.
#[test]
#[ignore = "deep"]
fn rk_gate_with_2_preemptions() {
    let options = Options::new(Model::RkGate, 2, 1);
    let reached = outcomes(options, 2, |p| SetAgreement::new(p as u64), outputs);
    assert_eq!(reached, [[0, 0], [1, 1]].into());
}

/// In R_1 one process comes first, and its snapshot shows only itself.
#[test]
#[ignore = "deep"]
fn tower_with_1_preemption() {
    let options = Options::new(Model::Tower, 2, 1);
    let reached = outcomes(options, 1, one_snapshot, outputs);
    assert_eq!(Vec::from_iter(reached), SNAPSHOT_OUTCOMES[..2]);
}

#[test]
#[ignore = "deep"]
fn extended_bg_with_1_preemption() {
    extended_bg(1);
}

#[test]
#[ignore = "deep"]
fn k_set_to_1_concurrent_with_1_preemption() {
    k_set_to_k_concurrent(1, 1);
}

#[test]
#[ignore = "deep"]
fn k_set_to_2_concurrent_with_1_preemption() {
    k_set_to_k_concurrent(2, 1);
}

/// These take minutes. `scripts/long-loom` runs them.
#[cfg(feature = "long")]
mod long {
    #[test]
    fn extended_bg() {
        super::extended_bg(2);
    }

    #[test]
    fn k_set_to_1_concurrent() {
        super::k_set_to_k_concurrent(1, 2);
    }

    #[test]
    fn k_set_to_2_concurrent() {
        super::k_set_to_k_concurrent(2, 2);
    }
}
