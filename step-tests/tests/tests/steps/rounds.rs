//! Rounds and iterated immediate snapshot: one object for each round, freed once, and not early.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use stallfree::{FullInformation, IteratedImmediateSnapshot, Rounds};
use stallfree_stress::check;
use stallfree_stress::history::Call;

use crate::harness::{
    Scenario, freeze_at_every_step, freeze_every_pair, holds, note, operation, pause, repeat,
    shuffle, starve, threads,
};
use crate::tracked::Tracked;

/// Runs one thread for each handle, which drops it.
fn with_each<H: Send, I: IntoIterator + Send>(
    handles: Vec<H>,
    body: impl Fn(usize, H) -> I + Sync,
) -> Vec<I::Item> {
    let count = handles.len();
    let handles = Mutex::new(Vec::from_iter(handles.into_iter().map(Some)));
    threads(count, |thread| {
        let handle = handles.lock().unwrap()[thread].take();
        body(thread, handle.unwrap())
    })
}

fn rounds(n: usize, advances: u64, limit: Option<u64>) -> impl Scenario {
    move || {
        let made = AtomicU64::new(0);
        let mut first =
            Rounds::new(move |round| Tracked::new(round as usize, made.fetch_add(1, Relaxed)));
        first.set_lag_limit(limit);
        let seen = with_each(vec![first; n], |_, mut handle| {
            let mut seen = Vec::new();
            for turn in repeat(advances) {
                if operation("advance", 8, || handle.advance().is_err()) {
                    note("refused");
                }
                if turn == 1 {
                    handle = operation("clone", 1, || handle.clone());
                }
                let lag = operation("lag", 2, || handle.lag());
                assert!(limit.is_none_or(|limit| lag <= limit));
                let round = handle.round() as usize;
                seen.push((round, handle.current().version(round)));
                // Each other thread may also have one that is about to lose the race to be a round.
                let alive: usize = (0..=round).map(Tracked::alive).sum();
                assert!(limit.is_none_or(|limit| alive <= limit as usize + n));
            }
            seen
        });
        let mut objects = BTreeMap::new();
        for (round, object) in seen {
            assert_eq!(*objects.entry(round).or_insert(object), object);
            if object > round as u64 {
                note("a round was made twice");
            }
        }
        Tracked::assert_all_dropped();
    }
}

#[test]
#[ignore = "deep"]
fn rounds_frozen_starved_and_shuffled() {
    let scenario = rounds(3, 3, None);
    freeze_at_every_step(24, scenario).assert_noted(&["a round was made twice"]);
    freeze_every_pair(2, scenario);
    starve(8, scenario);
    shuffle(500, rounds(8, 10, None));
}

#[test]
fn a_frozen_handle_holds_the_others_to_their_lag_limit() {
    freeze_at_every_step(12, rounds(3, 5, Some(2))).assert_noted(&["refused"]);
    shuffle(500, rounds(4, 10, Some(2))).assert_noted(&["refused"]);
}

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

fn iterated(n: usize, rounds: u64) -> impl Scenario {
    move || {
        let mut handles = IteratedImmediateSnapshot::new(n);
        // Checking a limit is one more step.
        handles[0].set_lag_limit(Some(u64::MAX));
        let calls = with_each(handles, |process, mut handle| {
            let turn = |round| {
                let (handle, value) = (&mut handle, Tracked::new(process, round));
                let view = operation("propose", n * (n + 1) + 9, move || {
                    IteratedImmediateSnapshot::propose(handle, value).unwrap()
                });
                pause();
                let entry = |(seen, value): (_, &Tracked)| (seen, (seen, value.version(seen)));
                call(process, round, view.iter().map(entry).collect())
            };
            Vec::from_iter(repeat(rounds).map(turn))
        });
        Tracked::assert_all_dropped();
        assert_each_round_is_immediate(calls);
    }
}

#[test]
#[ignore = "deep"]
fn iterated_frozen_starved_and_shuffled() {
    freeze_at_every_step(12, iterated(3, 3));
    starve(4, iterated(3, 3));
    shuffle(200, iterated(6, 5));
}

fn full_information(n: usize, rounds: u64) -> impl Scenario {
    move || {
        let inputs = (0..n).map(|process| Tracked::new(process, 0)).collect();
        let calls = with_each(FullInformation::new(inputs), |process, mut handle| {
            let turn = |round| {
                operation("advance", n * (n + 1) + 9, || handle.advance().is_ok());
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
