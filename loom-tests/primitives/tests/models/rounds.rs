//! Making and freeing rounds, and the iterated immediate snapshot on them.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use stallfree::{FullInformation, IteratedImmediateSnapshot, Rounds};
use stallfree_stress::check;
use stallfree_stress::history::Call;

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

#[test]
#[ignore = "deep"]
fn two_handles_share_each_round_and_free_it() {
    assert_eq!(objects_made(2, EXHAUSTIVE), BTreeSet::from([3, 4, 5]));
}

#[test]
fn three_handles_share_each_round_and_free_it() {
    assert_eq!(objects_made(3, Some(2)), BTreeSet::from([3, 4, 5, 6, 7]));
}

fn iterated_outcomes(processes: usize, preemptions: usize) -> BTreeSet<Vec<Vec<usize>>> {
    outcomes(Some(preemptions), move || {
        let calls = in_parallel(IteratedImmediateSnapshot::new(processes), |mut handle| {
            let process = handle.process();
            [process, 10 + process].map(|input| {
                let view = handle.propose(Checked::new(input)).unwrap();
                Call {
                    process,
                    input,
                    output: Some(view.iter().map(|(id, value)| (id, value.get())).collect()),
                }
            })
        });
        let sizes = |round: usize| {
            let calls: Vec<_> = calls.iter().map(|calls| calls[round].clone()).collect();
            check::immediate_snapshot(&calls).unwrap();
            calls
                .iter()
                .flat_map(|call| &call.output)
                .map(Vec::len)
                .collect()
        };
        vec![sizes(0), sizes(1)]
    })
}

#[test]
fn two_rounds_of_2_have_9_outcomes() {
    assert_eq!(iterated_outcomes(2, 4).len(), 9);
}

#[test]
#[ignore = "deep"]
fn two_rounds_of_3_each_have_13_outcomes() {
    let seen = iterated_outcomes(3, 2);
    for round in 0..2 {
        assert_eq!(
            seen.iter()
                .map(|rounds| &rounds[round])
                .collect::<BTreeSet<_>>()
                .len(),
            13
        );
    }
}

#[test]
fn full_information_tells_the_9_outcomes_apart() {
    let seen = outcomes(Some(4), || {
        in_parallel(FullInformation::new(vec![0, 1]), |mut handle| {
            handle.advance().unwrap();
            let seen = handle.advance().unwrap().seen().iter();
            seen.map(|first| first.seen().iter().map(|start| *start.input()).collect())
                .collect::<Vec<Vec<_>>>()
        })
    });
    assert_eq!(seen.len(), 9);
}
