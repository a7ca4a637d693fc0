//! The paper's abort rule, against the worst that Lemma 1 allows. Algorithm 1 itself so rarely
//! leaves a machine behind in its window that whole runs hardly ever need the rule.

use rand::{RngExt, SeedableRng};

use super::*;
use crate::algorithms::direct::Process;
use crate::protocols::Renaming;
use crate::runner::Rng;
use crate::verdict::log::Log;
use crate::{Model, Options, Report, Selection};

/// Plays one seeded run of k simulators, checks it, and returns its aborts.
fn aborts_with_the_least_progress(n: usize, k: usize, seed: u64) -> u64 {
    let options = Options::new(Model::ExtendedBg, n, k)
        .with_selection(Selection::DepthFirst)
        .with_history(true);
    let inputs: Vec<_> = (0..n).map(|p| Renaming::new(p, 0)).collect();
    let simulators = Simulator::all(Rules {
        simulators: k,
        processes: n,
        order: Order::DepthFirst,
        seed,
        policy: Policy::AbortIdle,
        inputs: Some(inputs.as_slice().into()),
    });
    let mut simulators = Process::system(simulators, None).unwrap();
    let (mut log, mut rng) = (Log::new(&options), Rng::seed_from_u64(seed));
    let active = |log: &Log<Renaming>| log.decided.iter().filter(|d| d.is_none()).count();

    while active(&log) > 0 {
        // All run for a while, and stop wherever they are.
        for _ in 0..rng.random_range(0..20 * k) {
            simulators[rng.random_range(0..k)]
                .advance(&mut log)
                .unwrap();
        }
        // With ℓ processes active, just one of the first ℓ simulators goes on, and must finish one.
        let before = active(&log);
        let lone = &mut simulators[rng.random_range(0..before.clamp(1, k))];
        let finishes_one = (0..2000).any(|_| {
            lone.advance(&mut log).unwrap();
            before == 0 || active(&log) < before
        });
        assert!(finishes_one, "n = {n}, k = {k}, seed {seed}");
    }
    // Those left behind wake, and must not publish anything else.
    for simulator in (0..k).cycle().take(10 * k) {
        simulators[simulator].advance(&mut log).unwrap();
    }
    let report = Report::new(&options, inputs, vec![log], 0);
    assert_eq!(report.check(), Ok(()), "n = {n}, k = {k}, seed {seed}");
    report.cost().aborts
}

fn assert_some_abort(n: usize, k: usize, seeds: u64) {
    let aborting = (0..seeds).filter(|&seed| aborts_with_the_least_progress(n, k, seed) > 0);
    let aborting = aborting.count() as u64;
    assert!(
        aborting >= seeds / 25,
        "{aborting} runs with n = {n}, k = {k}"
    );
}

#[test]
fn any_one_of_the_first_simulators_finishes_a_process_by_aborting_the_idle_ones() {
    assert_some_abort(3, 3, 100);
}

#[test]
#[ignore = "deep"]
fn it_does_so_at_other_sizes() {
    for (n, k) in [(2, 2), (3, 3), (5, 3), (5, 4)] {
        assert_some_abort(n, k, 500);
    }
}
