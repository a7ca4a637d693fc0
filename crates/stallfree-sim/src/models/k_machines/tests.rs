//! What Algorithm 1 does without its guard against stale commits.

use super::*;
use crate::protocols::TwoImmediateSnapshots;
use crate::runner::execute;
use crate::{Model, Scheduler};

/// Whether two threads write different steps of one machine in the schedule of this seed.
fn forks(n: usize, k: usize, seed: u64, guarded: bool) -> bool {
    let options = Options::new(Model::KMachines, n, k)
        .with_seed(seed)
        .with_scheduler(Scheduler::Seeded)
        .with_adversarial_objects(seed.is_multiple_of(2))
        .with_history(true);
    let inputs: Vec<_> = (0..k).map(|p| TwoImmediateSnapshots::new(k, p)).collect();
    let drivers = |inputs: &[_], options: &Options| {
        let mut drivers = threads(inputs, options)?;
        for driver in &mut drivers {
            driver.guarded = guarded;
        }
        Ok(drivers)
    };
    let report = execute(drivers, inputs, &options).unwrap();
    let verdict = report.history().unwrap().check_sequences();
    verdict.is_err_and(|violation| violation.to_string().contains("forks"))
}

#[test]
fn acting_on_a_stale_commit_forks_a_machine() {
    for (n, k) in [(2, 2), (3, 2)] {
        let seed = (0..1000).find(|&seed| forks(n, k, seed, false));
        assert!(
            !forks(n, k, seed.expect("no fork"), true),
            "n = {n}, k = {k}"
        );
    }
}

#[test]
#[ignore = "deep"]
fn the_guard_prevents_every_fork() {
    for (n, k) in [(2, 2), (3, 2)] {
        assert!(!(0..1000).any(|seed| forks(n, k, seed, true)));
    }
}
