//! Which refutations hold for any number of rounds, and which do not.

use stallfree_solve::Model::{Rk, SameCarrier, TResilient, TestAndSet, WaitFree};
use stallfree_solve::{AffineTask, Error, Model, Outcome, Search, Task, Verdict};

/// The argument, the participants and the inputs, if the first round refutes all.
#[track_caller]
fn never(task: Result<Task, Error>, model: Model) -> (&'static str, Vec<usize>, Vec<String>) {
    let outcomes = Search::new(&task.unwrap(), model).fewest_rounds().unwrap();
    match &outcomes[..] {
        [
            Outcome {
                verdict: Verdict::NoMap(argument),
                all_rounds: Some(witness),
                ..
            },
        ] => (
            argument.name(),
            witness.participants.clone(),
            witness.inputs.clone(),
        ),
        other => panic!("{other:?}"),
    }
}

fn one_round(task: Result<Task, Error>, model: Model) -> Outcome {
    Search::new(&task.unwrap(), model).rounds(1).unwrap()
}

#[test]
fn each_argument_names_the_participants_and_inputs_that_it_needs() {
    for (found, argument, participants, inputs) in [
        (
            never(Task::set_agreement(3, 2), WaitFree),
            "sperner",
            3,
            "0 1 2",
        ),
        (
            never(Task::set_agreement(4, 2), Rk { k: 3 }),
            "sperner",
            3,
            "0 1 2 -",
        ),
        (
            never(Task::set_agreement_over(3, 1, 2), Rk { k: 2 }),
            "sperner",
            2,
            "0 1 -",
        ),
        (
            never(Task::weak_symmetry_breaking(4), WaitFree),
            "counting",
            4,
            "x x x x",
        ),
        (
            never(Task::test_and_set(3), WaitFree),
            "connectivity",
            2,
            "0 1 -",
        ),
        (
            never(Task::set_agreement(4, 1), TestAndSet { k: 1 }),
            "connectivity",
            3,
            "0 1 2 -",
        ),
    ] {
        assert_eq!(
            found,
            (
                argument,
                Vec::from_iter(0..participants),
                vec![inputs.into()]
            )
        );
    }
    let (argument, _, inputs) = never(Task::set_agreement_over(3, 1, 2), TResilient { t: 1 });
    assert_eq!((argument, inputs.len()), ("connectivity", 8));
}

#[test]
fn what_lies_just_beside_those_is_solvable() {
    for outcome in [
        one_round(Task::set_agreement(4, 3), Rk { k: 3 }),
        one_round(Task::set_agreement_over(3, 1, 2), TResilient { t: 0 }),
        one_round(Task::set_agreement(2, 1), TestAndSet { k: 1 }),
        one_round(Task::test_and_set(3), TestAndSet { k: 1 }),
    ] {
        assert!(
            outcome.map().is_some() && outcome.all_rounds.is_none(),
            "{outcome:?}"
        );
    }
}

#[test]
fn a_refutation_of_one_round_claims_no_more() {
    let same_carrier = one_round(Task::set_agreement(4, 2), SameCarrier { k: 2 });
    assert_eq!(
        (same_carrier.vertices, same_carrier.facets),
        (Some(656), 1386)
    );
    for outcome in [same_carrier, one_round(Task::approximate(2, 30), WaitFree)] {
        assert!(matches!(outcome.verdict, Verdict::NoMap(_)) && outcome.all_rounds.is_none());
    }
}

#[test]
fn with_more_rounds_the_sizes_are_those_of_that_many() {
    let task = Task::set_agreement(3, 2).unwrap();
    let outcome = Search::new(&task, WaitFree).rounds(3).unwrap();
    assert!(outcome.all_rounds.is_some());
    assert_eq!(
        (outcome.rounds, outcome.vertices, outcome.facets),
        (3, Some(1140), 2197)
    );
}

#[test]
fn deepening_with_no_such_argument_ends_at_the_limit() {
    // Each process must learn the other's input, and in some runs one never does.
    let swap = Task::new(
        "swap",
        [vec![0, 0], vec![0, 1]],
        0..2,
        |answers| match answers {
            [a, b] => a.output == b.input && b.output == a.input,
            _ => true,
        },
    );
    let (swap, model) = (
        swap.unwrap(),
        AffineTask::read(&b"0|1 / 0,1\n0|1 / 0|1\n1|0 / 1|0"[..]).unwrap(),
    );
    let outcomes = Search::listed(&swap, &model).fewest_rounds().unwrap();
    assert_eq!(outcomes.len(), 6);
    assert!(
        outcomes
            .iter()
            .all(|it| it.map().is_none() && it.all_rounds.is_none())
    );
}

/// One round is connected, but no process runs alone, so nothing links two input vectors.
#[test]
fn a_connected_round_is_not_enough_for_the_connectivity_argument() {
    let (task, model) = (
        Task::set_agreement_over(2, 1, 2).unwrap(),
        "0,1 / 0,1\n0,1 / 0|1",
    );
    let model = AffineTask::read(model.as_bytes()).unwrap();
    assert!(
        Search::listed(&task, &model)
            .rounds(1)
            .unwrap()
            .map()
            .is_some()
    );
}
