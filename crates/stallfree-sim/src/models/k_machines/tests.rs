//! What Algorithm 1 does without its guard against stale commits.

use super::*;
use crate::protocols::TwoImmediateSnapshots;
use crate::runner::execute;
use crate::{Model, Scheduler};

const SEEDS: u64 = 1000;

/// In how many seeded schedules two threads wrote different steps of one machine.
fn forks(n: usize, k: usize, guarded: bool) -> usize {
    let forks = |&seed: &u64| {
        let options = Options::new(Model::KMachines, n, k)
            .with_seed(seed)
            .with_scheduler(Scheduler::Seeded)
            .with_adversarial_objects(seed % 2 == 0)
            .with_history(true);
        let inputs: Vec<_> = (0..k).map(|p| TwoImmediateSnapshots::new(k, p)).collect();
        let mut drivers = threads(&inputs, &options).unwrap();
        for driver in &mut drivers {
            driver.guarded = guarded;
        }
        let report = execute(drivers, inputs, &options).unwrap();
        let verdict = report.history().unwrap().check_sequences();
        verdict.is_err_and(|violation| violation.to_string().contains("forks"))
    };
    (0..SEEDS).filter(forks).count()
}

#[test]
fn acting_on_a_stale_commit_forks_a_machine() {
    for (n, k) in [(2, 2), (3, 2)] {
        assert!(forks(n, k, false) > 0, "n = {n}, k = {k}");
        assert_eq!(forks(n, k, true), 0, "n = {n}, k = {k}");
    }
}
