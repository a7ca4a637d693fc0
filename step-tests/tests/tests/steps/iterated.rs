//! The iterated immediate snapshot: each round is one, and its values are dropped once and not early.

use std::collections::BTreeMap;

use stallfree::{FullInformation, IteratedImmediateSnapshot};
use stallfree_stress::check;
use stallfree_stress::history::Call;

use crate::harness::{
    Scenario, freeze_at_every_step, holds, note, operation, pause, repeat, shuffle, starve,
};
use crate::rounds::with_each;
use crate::tracked::Tracked;

type Round = Call<(usize, u64), Vec<(usize, (usize, u64))>>;

fn assert_each_round_is_immediate(calls: Vec<Round>) {
    let mut rounds = BTreeMap::<_, Vec<_>>::new();
    for call in calls {
        rounds.entry(call.input.1).or_default().push(call);
    }
    for calls in rounds.values() {
        holds(check::immediate_snapshot(calls));
    }
}

fn call(process: usize, round: u64, view: Vec<(usize, (usize, u64))>) -> Round {
    Call {
        process,
        input: (process, round),
        output: Some(view),
    }
}

/// What makes the handles, and the documented steps of a round for a number of processes.
type Algorithm = (
    fn(usize) -> Vec<IteratedImmediateSnapshot<Tracked>>,
    fn(usize) -> usize,
);
const LEVELS: Algorithm = (IteratedImmediateSnapshot::new, |n| n * (n + 1) + 12);
const ORDERED: Algorithm = (IteratedImmediateSnapshot::ordered, |_| 13);

/// The last process drops its handle after one round.
fn iterated((new, steps): Algorithm, n: usize, rounds: u64) -> impl Scenario {
    move || {
        let mut handles = new(n);
        // Checking a limit is one more step.
        handles[0].set_lag_limit(Some(u64::MAX));
        let calls = with_each(handles, |process, mut handle| {
            let turn = |round| {
                let (handle, value) = (&mut handle, Tracked::new(process, round));
                let view = operation("propose", steps(n), move || {
                    IteratedImmediateSnapshot::propose(handle, value).unwrap()
                });
                pause();
                let entry = |(seen, value): (_, &Tracked)| (seen, (seen, value.version(seen)));
                call(process, round, view.iter().map(entry).collect())
            };
            let rounds = if process == n - 1 { 1 } else { rounds };
            Vec::from_iter(repeat(rounds).map(turn))
        });
        Tracked::assert_all_dropped();
        assert_each_round_is_immediate(calls);
    }
}

#[test]
#[ignore = "deep"]
fn levels_frozen_starved_and_shuffled() {
    freeze_at_every_step(12, iterated(LEVELS, 3, 4));
    starve(4, iterated(LEVELS, 3, 4));
    shuffle(200, iterated(LEVELS, 6, 5));
}

#[test]
fn ordered_frozen_starved_and_shuffled() {
    freeze_at_every_step(4, iterated(ORDERED, 3, 5));
    starve(2, iterated(ORDERED, 3, 5));
    shuffle(100, iterated(ORDERED, 6, 8));
}

#[test]
fn handles_keep_to_their_lag_limit() {
    let scenario = || {
        with_each(
            IteratedImmediateSnapshot::ordered(3),
            |process, mut handle| {
                handle.set_lag_limit(Some(2));
                for turn in repeat(6) {
                    let value = Tracked::new(process, turn);
                    if operation("propose", 13, || handle.propose(value).is_err()) {
                        note("refused");
                    } else if handle.rounds() > 3 {
                        note("went on");
                    }
                    assert!(operation("lag", 2, || handle.lag()) <= 2);
                    // The others may each be about to drop the values of one more round.
                    assert!(Tracked::alive(process) <= 3 + 2);
                }
                None::<()>
            },
        );
        Tracked::assert_all_dropped();
    };
    freeze_at_every_step(2, scenario).assert_noted(&["refused", "went on"]);
    // With no thread behind, nothing is refused.
    let mut alone = IteratedImmediateSnapshot::ordered(1).remove(0);
    alone.set_lag_limit(Some(1));
    assert!((0..5).all(|round| alone.propose(round).is_ok()));
}

fn full_information(n: usize, rounds: u64) -> impl Scenario {
    move || {
        let inputs = (0..n).map(|process| Tracked::new(process, 0)).collect();
        let calls = with_each(FullInformation::new(inputs), |process, mut handle| {
            let turn = |round| {
                operation("advance", LEVELS.1(n), || handle.advance().is_ok());
                let seen = handle.knowledge().seen().iter().map(|seen| {
                    assert_eq!(seen.input().version(seen.process()), 0);
                    (seen.process(), (seen.process(), seen.round()))
                });
                call(process, round, seen.collect())
            };
            Vec::from_iter(repeat(rounds).map(turn))
        });
        Tracked::assert_all_dropped();
        assert_each_round_is_immediate(calls);
    }
}

#[test]
fn full_information_frozen_starved_and_shuffled() {
    freeze_at_every_step(4, full_information(3, 3));
    starve(2, full_information(3, 3));
    shuffle(100, full_information(6, 5));
}
