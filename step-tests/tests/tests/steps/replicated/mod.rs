//! `Replicated`, frozen and starved at each step and inside its user's `apply` and `clone`.
//!
//! Every run is held to the documented bounds on steps, clones and states, and its history goes through
//! the checker of todc-utils. The pool has just the documented number of segments, and panics past it.

mod machine;
mod panics;
mod quiet;

use std::sync::Arc;

use stallfree::replicated::Limits;
use stallfree::{Replica, Replicated};
use stallfree_stress::history::Event;
use stallfree_test_support::chain::{self, Call};

use self::Role::{Reader, Visitor, Writer, WriterWithIdler};
use self::machine::{Machine, Operation, apply_bound, cloning_at_most};
use crate::harness::{
    Coverage, Scenario, freeze_at_every_step, freeze_every_pair, note, operation, record, repeat,
    shuffle, starve, threads,
};
use crate::tracked::Tracked;

/// What a thread does, and how many times.
#[derive(Clone, Copy)]
enum Role {
    Writer(u64),
    Reader(u64),
    /// Joins, writes, reads and leaves.
    Visitor(u64),
    /// Writes, and keeps a second replica idle for its first three segments.
    WriterWithIdler(u64),
}

/// One thread's calls.
struct Caller<'a> {
    shared: &'a Replicated<Machine>,
    log_len: usize,
    n: usize,
    thread: usize,
}

impl Caller<'_> {
    fn join(&self) -> Replica<Machine> {
        let join = || cloning_at_most(1, || self.shared.join().unwrap());
        operation("join", 2 * self.n + 5, join)
    }

    fn apply(&self, replica: &mut Replica<Machine>, turn: u64) -> Event<Call> {
        record("apply", apply_bound(self.log_len, self.n), || {
            let operation = Operation(self.thread, Tracked::new(self.thread, turn));
            let number = operation.number();
            let alive = Tracked::alive(self.thread);
            let before = cloning_at_most(6, || replica.apply(operation));
            if Tracked::alive(self.thread) + self.log_len < alive {
                note("dropped two segments");
            }
            // No operation is dropped until a segment is reused.
            if Tracked::alive(self.thread) <= turn as usize {
                note("wrapped");
            }
            Call::Apply(number, before)
        })
    }

    fn read(&self, replica: &mut Replica<Machine>) -> Event<Call> {
        record("read", 2 * (self.log_len + self.n) + 10, || {
            Call::Read(cloning_at_most(1, || replica.read().chain))
        })
    }

    fn play(&self, role: Role) -> Vec<Event<Call>> {
        let (Writer(times) | Reader(times) | Visitor(times) | WriterWithIdler(times)) = role;
        let mut idler = matches!(role, WriterWithIdler(_)).then(|| self.join());
        let (mut seat, mut history) = (None, Vec::new());
        for turn in repeat(times) {
            idler.take_if(|_| turn == 3 * self.log_len as u64);
            let replica = seat.get_or_insert_with(|| self.join());
            if !matches!(role, Reader(_)) {
                history.push(self.apply(replica, turn));
            }
            if matches!(role, Reader(_) | Visitor(_)) {
                history.push(self.read(replica));
            }
            if matches!(role, Visitor(_)) {
                operation("leave", 2, || seat = None);
            }
        }
        history
    }
}

fn scenario(log_len: usize, roles: &'static [Role]) -> impl Scenario {
    move || {
        let idlers = roles
            .iter()
            .filter(|role| matches!(role, WriterWithIdler(_)));
        let (n, copies) = (roles.len() + idlers.count(), Arc::new(()));
        let limits = Limits::new(n, log_len).unwrap();
        let shared = Replicated::with_limits(Machine::new(&copies, 5 * n), limits);
        let caller = |thread| Caller {
            shared: &shared,
            log_len,
            n,
            thread,
        };
        let mut history = threads(roles.len(), |thread| caller(thread).play(roles[thread]));
        history.push(caller(0).read(&mut shared.join().unwrap()));
        assert!(chain::is_linearizable(&history), "{history:#?}");

        drop(shared);
        assert_eq!(Arc::strong_count(&copies), 1, "a state leaked");
        Tracked::assert_all_dropped();
    }
}

const RARE_PATHS: &[&str] = &["wrapped", "caught up"];

/// Asking for help is a load, a store and two read-modify-writes, a run that no other path has.
fn asked_for_help(coverage: &Coverage) -> bool {
    coverage.traces("apply").any(|trace| trace.contains("LSXX"))
}

#[test]
fn frozen_at_every_step() {
    for log_len in [1, 3] {
        let roles = &[Writer(9), Reader(2), Visitor(2)];
        freeze_at_every_step(1, scenario(log_len, roles)).assert_noted(RARE_PATHS);
    }
}

#[test]
fn starved_writers_get_help_and_readers_need_none() {
    let coverage = starve(1, scenario(3, &[Writer(2), Writer(2), Reader(2)]));
    coverage.assert_noted(RARE_PATHS);
    assert!(asked_for_help(&coverage));
}

#[test]
fn starved_by_replicas_that_come_and_go() {
    starve(1, scenario(1, &[Visitor(1), Visitor(1)])).assert_noted(RARE_PATHS);
}

#[test]
fn shuffled() {
    let roles = &[Writer(6), Writer(6), Visitor(3), Reader(4)];
    for log_len in [1, 2] {
        shuffle(40, scenario(log_len, roles)).assert_noted(RARE_PATHS);
    }
}

/// A lone writer begins at most one segment in a call, so the second that it drops is one that it empties.
#[test]
fn emptying_what_an_idle_replica_has_left_keeps_to_the_bounds() {
    let roles = &[WriterWithIdler(26), Reader(2)];
    shuffle(10, scenario(2, roles)).assert_noted(&["dropped two segments"]);
}

#[test]
fn a_writer_that_nobody_starves_never_asks_for_help() {
    let coverage = shuffle(2, scenario(3, &[Writer(20)]));
    assert!(!asked_for_help(&coverage));
    // With a pause in the user's `apply` at the end.
    assert!(coverage.traces("apply").any(|trace| trace == "XLXLL"));
}

#[test]
#[ignore = "deep"]
fn frozen_in_pairs_and_starved_and_shuffled_at_length() {
    let mut coverage = freeze_every_pair(1, scenario(1, &[Writer(2), Writer(2), Writer(5)]));
    for log_len in [1, 2, 3] {
        let roles = &[Writer(12), Writer(3), Reader(2), Visitor(2)];
        coverage += freeze_at_every_step(4, scenario(log_len, roles));
        coverage += starve(2, scenario(log_len, &[Writer(2), Visitor(2), Visitor(1)]));
        let roles = &[
            Writer(9),
            Writer(9),
            Writer(9),
            Visitor(4),
            Visitor(4),
            Reader(9),
        ];
        coverage += shuffle(300, scenario(log_len, roles));
    }
    coverage.assert_noted(RARE_PATHS);
}
