//! `Replicated`, used and misused.

mod machines;
mod memory;
mod panics;
mod seeded;
mod sizes;
mod threads;

use std::cell::Cell;
use std::rc::Rc;
use std::sync::MutexGuard;

use stallfree::replicated::Limits;
use stallfree::{Error, Replica, Replicated, StateMachine};
use static_assertions::{assert_impl_all, assert_not_impl_any};

use self::machines::{Chain, shared};

const MAX_REPLICAS: usize = 1024;

#[test]
fn replicas_that_come_go_and_lag_follow_one_plain_copy() {
    for log_len in [1, 2, 3, 8, 1024] {
        let shared = shared(Chain::default(), 4, log_len);
        let mut replicas: [Option<Replica<Chain>>; 4] = Default::default();
        let (mut plain, mut dice) = (Chain::default(), Chain::default());
        for turn in 0..20_000 {
            let roll = dice.apply(&turn).hash >> 32;
            // Each replica is used a third as often as the one before.
            let seat = &mut replicas[3 - (roll % 80 + 1).ilog(3) as usize];
            let replica = seat.get_or_insert_with(|| shared.join().unwrap());
            match roll / 80 % 20 {
                0 => *seat = None,
                1..8 => assert_eq!(*replica.read(), plain),
                _ => assert_eq!(replica.apply(turn), plain.apply(&turn)),
            }
        }
        assert!(plain.count > 10_000);
    }
}

#[test]
fn the_65th_replica_is_refused_until_one_leaves() {
    let shared = Replicated::<Chain>::default();
    let mut replicas = Vec::from_iter(std::iter::from_fn(|| shared.join().ok()));
    assert_eq!(replicas.len(), 64);
    let error = shared.clone().join().unwrap_err();
    assert_eq!(error, Error::TooManyReplicas { limit: 64 });
    assert!(error.to_string().contains("limit of 64 replicas"));

    replicas.swap_remove(40).apply(1);
    replicas.push(shared.join().unwrap());
    drop(shared);
    for (replica, count) in replicas.iter_mut().zip(1..) {
        assert_eq!(replica.apply(0).count, count);
    }
}

#[test]
fn limits_out_of_range_are_named() {
    let (replicas, len) = (MAX_REPLICAS, 1 << 24);
    assert!(Limits::new(replicas, len).is_ok());
    let refusal = |replicas, len| Limits::new(replicas, len).unwrap_err().to_string();
    for bad in [0, replicas + 1, usize::MAX] {
        let expected = format!("an object takes 1 to 1024 replicas, not {bad}");
        assert_eq!(refusal(bad, 1), expected);
    }
    for bad in [0, len + 1, usize::MAX] {
        let expected = format!("a log holds 1 to 16777216 operations, not {bad}");
        assert_eq!(refusal(1, bad), expected);
    }
}

#[test]
fn limits_tell_their_sizes_and_default_to_those_of_new() {
    let sizes = |limits: Limits| (limits.replicas(), limits.log_len());
    assert_eq!(sizes(Limits::new(3, 5).unwrap()), (3, 5));
    assert_eq!(sizes(Limits::default()), (64, 1024));
    let explicit = Replicated::with_limits(Chain::default(), Limits::default());
    let implicit = Replicated::new(Chain::default());
    assert_eq!(format!("{explicit:?}"), format!("{implicit:?}"));
}

#[test]
fn the_most_replicas_can_each_be_idle_in_a_different_segment() {
    let shared = shared(Chain::default(), MAX_REPLICAS, 1);
    let (mut replicas, mut plain) = (Vec::new(), Chain::default());
    while let Ok(mut replica) = shared.join() {
        for operation in 0..2 {
            assert_eq!(replica.apply(operation), plain.apply(&operation));
        }
        replicas.push(replica);
    }
    assert_eq!(replicas.len(), MAX_REPLICAS);
    assert!(replicas.iter_mut().all(|replica| *replica.read() == plain));
}

#[test]
fn the_state_and_its_operations_may_borrow() {
    #[derive(Clone)]
    struct Longest<'a>(&'a str);
    impl<'a> StateMachine for Longest<'a> {
        type Operation = &'a str;
        type Output = &'a str;

        fn apply(&mut self, word: &&'a str) -> &'a str {
            self.0 = std::cmp::max_by_key(self.0, word, |word| word.len());
            self.0
        }
    }
    let text = String::from("a longer word");
    let mut replica = shared(Longest(""), 1, 1).join().unwrap();
    let longest = Vec::from_iter(text.split(' ').map(|word| replica.apply(word)));
    assert_eq!(longest, ["a", "longer", "longer"]);
}

mod forgotten {
    use super::{Chain, shared};

    #[test]
    fn a_forgotten_replica_keeps_its_place_and_stops_nobody() {
        let shared = shared(Chain::default(), 2, 2);
        std::mem::forget(shared.join().unwrap());
        let mut replica = shared.join().unwrap();
        assert!((0..100).all(|count| replica.apply(count).count == count));
        assert!(shared.join().is_err());
    }
}

/// Holds a `T`, takes operations of type `O`, and has an output that must stay on its thread.
#[allow(dead_code, reason = "Rust 1.85 does not see a use in an assertion")]
struct Typed<T, O>(std::marker::PhantomData<(T, fn(O))>);

impl<T, O> Clone for Typed<T, O> {
    fn clone(&self) -> Self {
        Self(self.0)
    }
}

impl<T, O> StateMachine for Typed<T, O> {
    type Operation = O;
    type Output = Rc<()>;

    fn apply(&mut self, _: &O) -> Rc<()> {
        Rc::new(())
    }
}

#[allow(dead_code, reason = "Rust 1.85 does not see a use in an assertion")]
type OnlySend = Cell<u8>;
#[allow(dead_code, reason = "Rust 1.85 does not see a use in an assertion")]
type OnlySync = MutexGuard<'static, u8>;

assert_impl_all!(Replicated<Typed<u8, u8>>: Send, Sync, Clone, Unpin);
assert_impl_all!(Replica<Typed<u8, u8>>: Send, Sync, Unpin);
assert_not_impl_any!(Replica<Typed<u8, u8>>: Clone);
assert_not_impl_any!(Replicated<Typed<OnlySend, u8>>: Send, Sync);
assert_not_impl_any!(Replicated<Typed<OnlySync, u8>>: Send, Sync);
assert_not_impl_any!(Replicated<Typed<u8, OnlySend>>: Send, Sync);
assert_not_impl_any!(Replicated<Typed<u8, OnlySync>>: Send, Sync);
assert_not_impl_any!(Replica<Typed<OnlySend, u8>>: Send, Sync);
assert_not_impl_any!(Replica<Typed<OnlySync, u8>>: Send, Sync);
assert_not_impl_any!(Replica<Typed<u8, OnlySend>>: Send, Sync);
assert_not_impl_any!(Replica<Typed<u8, OnlySync>>: Send, Sync);
