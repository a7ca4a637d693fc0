//! The gate. Entering has no bound, so a thread that is shut out fails by the limit on a schedule's
//! length. Sleepers poll in this build: lost wake-ups are for loom and real threads to find.

use stallfree::Gate;
use stallfree_stress::check;

use crate::harness::{
    Scenario, freeze_at_every_step, freeze_every_pair, holds, note, operation, pause, record,
    shuffle, threads,
};

pub(crate) fn visits(n: usize, k: usize) -> impl Scenario {
    move || {
        let gate = Gate::new(k);
        let visits = threads(n, |_| {
            [true, false].map(|try_first| {
                // It retries only after another thread's entry or exit, and there are `4n` in all.
                let try_enter = || operation("try_enter", 4 * n, || gate.try_enter());
                let enter = || operation("enter", usize::MAX, || gate.enter());
                let permit = try_first.then(try_enter).flatten().unwrap_or_else(enter);
                let visit = record("inside", 0, || [(); 2].map(|()| pause()));
                operation("leave", 2, || drop(permit));
                visit
            })
        });
        holds(check::gate(k, &visits));
        if check::gate(k - 1, &visits).is_err() {
            note("full");
        }
        let permits = Vec::from_iter((0..=k).map_while(|_| gate.try_enter()));
        assert_eq!(permits.len(), k);
    }
}

#[test]
fn fewer_than_k_frozen_threads_stop_nobody() {
    let coverage = freeze_at_every_step(24, visits(4, 2));
    coverage.assert_noted(&["full"]);
    assert!(coverage.traces("enter").any(|trace| trace.contains('W')));
    freeze_every_pair(3, visits(5, 3)).assert_noted(&["full"]);
}

#[test]
#[ignore = "deep"]
fn shuffled() {
    shuffle(500, visits(8, 3)).assert_noted(&["full"]);
    shuffle(500, visits(4, 1));
}
