//! The gate. A lost wake-up shows as a deadlock.

use std::collections::BTreeSet;

use loom::cell::UnsafeCell;
use loom::sync::atomic::AtomicUsize;
use loom::sync::atomic::Ordering::Relaxed;
use stallfree::Gate;

use crate::support::{EXHAUSTIVE, as_each_process, outcomes};

/// The most threads that were inside at once, in each run.
fn crowds(threads: usize, k: usize, preemptions: Option<usize>) -> BTreeSet<usize> {
    type Room = (Gate, AtomicUsize, UnsafeCell<()>);
    outcomes(preemptions, move || {
        let room = (Gate::new(k), AtomicUsize::new(0), UnsafeCell::new(()));
        let crowds = as_each_process(threads, room, move |(gate, inside, data): &Room, _| {
            let _permit = gate.enter();
            let crowd = inside.fetch_add(1, Relaxed) + 1;
            if k == 1 {
                data.with_mut(|_| ());
            }
            inside.fetch_sub(1, Relaxed);
            crowd
        });
        crowds.into_iter().max().unwrap()
    })
}

#[test]
fn one_permit_is_a_mutex() {
    assert_eq!(crowds(2, 1, EXHAUSTIVE), BTreeSet::from([1]));
}

#[test]
#[ignore = "deep"]
fn one_of_three_gets_in() {
    assert_eq!(crowds(3, 1, Some(2)), BTreeSet::from([1]));
}

#[test]
#[ignore = "deep"]
fn two_of_three_get_in() {
    assert_eq!(crowds(3, 2, Some(3)), BTreeSet::from([1, 2]));
}
