//! The iterated immediate snapshot. A third round is the first that can reuse memory.

use std::collections::BTreeSet;
use std::rc::Rc;

use stallfree::{FullInformation, IteratedImmediateSnapshot};
use stallfree_stress::check;
use stallfree_stress::history::Call;
use stallfree_test_support::at_two_depths;

use crate::support::{Checked, in_parallel, outcomes};

/// loom does not see a leaked `Box`, so each value holds a count.
type Value = (Checked, Rc<()>);
type Handle = IteratedImmediateSnapshot<Value>;

/// The sizes of the views in each round of each run, when process `p` takes `rounds[p]` rounds and
/// then drops its handle.
fn view_sizes(
    new: fn(usize) -> Vec<Handle>,
    rounds: &'static [usize],
    preemptions: usize,
) -> BTreeSet<Vec<Vec<usize>>> {
    outcomes(Some(preemptions), move || {
        let count = Rc::new(());
        let shared = Rc::clone(&count);
        let calls = in_parallel(new(rounds.len()), move |mut handle| {
            let process = handle.process();
            let propose = |round| {
                let input = 10 * round + process;
                let value = (Checked::new(input), Rc::clone(&shared));
                let view = handle.propose(value).unwrap();
                Call {
                    process,
                    input,
                    output: Some(view.iter().map(|(id, value)| (id, value.0.get())).collect()),
                }
            };
            Vec::from_iter((0..rounds[process]).map(propose))
        });
        assert_eq!(Rc::strong_count(&count), 1, "a value leaked");
        let sizes = |round: usize| {
            let calls = Vec::from_iter(calls.iter().filter_map(|calls| calls.get(round).cloned()));
            check::immediate_snapshot(&calls).unwrap();
            let views = calls.iter().flat_map(|call| &call.output);
            views.map(Vec::len).collect()
        };
        (0..*rounds.iter().max().unwrap()).map(sizes).collect()
    })
}

/// How many different outcomes each round had.
fn outcomes_by_round(runs: &BTreeSet<Vec<Vec<usize>>>) -> Vec<usize> {
    let different = |round| BTreeSet::from_iter(runs.iter().map(|run| &run[round])).len();
    (0..runs.first().unwrap().len()).map(different).collect()
}

fn two_rounds_of_2_have_9_outcomes(preemptions: usize) {
    assert_eq!(view_sizes(Handle::new, &[2, 2], preemptions).len(), 9);
}

fn a_reused_round_has_all_3_outcomes(preemptions: usize) {
    let runs = view_sizes(Handle::new, &[3, 3], preemptions);
    assert_eq!(outcomes_by_round(&runs), [3; 3]);
}

fn ordered_rounds_are_reused_while_one_process_runs_ahead(preemptions: usize) {
    let runs = view_sizes(Handle::ordered, &[5, 5], preemptions);
    assert_eq!(outcomes_by_round(&runs), [2; 5]);
}

fn a_handle_is_dropped_while_two_go_on(preemptions: usize) {
    let runs = view_sizes(Handle::ordered, &[3, 1, 3], preemptions);
    assert_eq!(outcomes_by_round(&runs), [6, 2, 2]);
}

// The arguments are bounds on preemptions.
at_two_depths! {
    full_information_tells_the_9_outcomes_apart: 2, 4;
    two_rounds_of_2_have_9_outcomes: 2, 4;
    a_reused_round_has_all_3_outcomes: 2, 3;
    ordered_rounds_are_reused_while_one_process_runs_ahead: 1, 3;
    a_handle_is_dropped_while_two_go_on: 1, 2;
}

#[test]
#[ignore = "deep"]
fn two_rounds_of_3_each_have_13_outcomes() {
    let runs = view_sizes(Handle::new, &[2; 3], 2);
    assert_eq!(outcomes_by_round(&runs), [13; 2]);
}

fn full_information_tells_the_9_outcomes_apart(preemptions: usize) {
    let seen = outcomes(Some(preemptions), || {
        in_parallel(FullInformation::new(vec![0, 1]), |mut handle| {
            handle.advance().unwrap();
            let seen = handle.advance().unwrap().seen().iter();
            seen.map(|first| first.seen().iter().map(|start| *start.input()).collect())
                .collect::<Vec<Vec<_>>>()
        })
    });
    assert_eq!(seen.len(), 9);
}
