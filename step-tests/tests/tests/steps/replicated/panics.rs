//! Panics in the user's code, among replicas that overtake each other and change places.

use stallfree::replicated::Limits;

use super::machine::apply_bound;
use crate::harness::{
    Coverage, Scenario, freeze_at_every_step, note, operation, pause, shuffle, threads,
};

stallfree_test_support::define_faulty!();

const FATES: [&str; 2] = ["unwound and took effect", "unwound and did not"];

fn scenario(n: usize, log_len: usize, period: usize) -> impl Scenario {
    move || {
        let faulty = faulty(Limits::new(n, log_len).unwrap(), period, pause);
        let bound = 2 * apply_bound(log_len, n);
        let facts = threads(n, |thread| {
            faulty.play(thread, 9, |turn| operation("turn", bound, turn))
        });
        for (fate, met) in FATES.into_iter().zip(faulty.check(&facts)) {
            if met {
                note(fate);
            }
        }
    }
}

fn shuffled(schedules: usize) -> Coverage {
    let mut coverage = Coverage::default();
    for (log_len, period) in [(1, 5), (1, 11), (2, 7), (3, 13)] {
        coverage += shuffle(schedules, scenario(3, log_len, period));
    }
    coverage
}

#[test]
fn replicas_agree_and_keep_to_twice_the_bound() {
    shuffled(8).assert_noted(&FATES);
}

#[test]
#[ignore = "deep"]
fn replicas_agree_when_frozen_at_every_step() {
    let mut coverage = shuffled(200);
    for period in [5, 7, 11] {
        coverage += freeze_at_every_step(1, scenario(2, 1, period));
    }
    coverage.assert_noted(&FATES);
}
