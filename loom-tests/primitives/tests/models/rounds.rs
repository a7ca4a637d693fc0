//! Making and freeing rounds.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use stallfree::Rounds;
use stallfree_test_support::at_two_depths;

use crate::support::{Checked, EXHAUSTIVE, in_parallel, outcomes};

/// How many objects were made in each run, while `handles` each advance twice and leave.
fn objects_made(handles: usize, preemptions: Option<usize>) -> BTreeSet<usize> {
    outcomes(preemptions, move || {
        // loom does not see a leaked `Box`, so each object holds a count of this.
        let made = Arc::new(AtomicUsize::new(0));
        let counter = Arc::clone(&made);
        let rounds = Rounds::new(move |_| {
            (
                Checked::new(counter.fetch_add(1, Relaxed)),
                Arc::clone(&counter),
            )
        });
        let seen = in_parallel(vec![rounds; handles], |mut rounds| {
            [
                rounds.current().0.get(),
                rounds.advance().unwrap().0.get(),
                rounds.advance().unwrap().0.get(),
            ]
        });
        assert!(
            seen.iter().all(|objects| *objects == seen[0]),
            "the handles met different objects: {seen:?}"
        );
        assert_eq!(Arc::strong_count(&made), 1, "an object leaked");
        made.load(Relaxed)
    })
}

fn two_handles_share_each_round_and_free_it(preemptions: Option<usize>) {
    assert_eq!(objects_made(2, preemptions), BTreeSet::from([3, 4, 5]));
}

#[test]
#[ignore = "deep"]
fn three_handles_share_each_round_and_free_it() {
    assert_eq!(objects_made(3, Some(2)), BTreeSet::from([3, 4, 5, 6, 7]));
}

// The arguments are bounds on preemptions.
at_two_depths! {
    two_handles_share_each_round_and_free_it: Some(3), super::EXHAUSTIVE;
}
