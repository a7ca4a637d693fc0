//! The checkers of the one-shot objects and the gate, on histories that keep and break each promise.

use stallfree_stress::check::{self, Violation};
use stallfree_stress::history::AgreementOperation::{Abort, Propose, Resolve};
use stallfree_stress::history::Answer::{Blocked, Decided, Empty, Retry};
use stallfree_stress::history::Graded::{Adopt, Commit};
use stallfree_stress::history::{Call, Event};

const HOLDS: &str = "holds";

#[track_caller]
fn expect(verdict: Result<(), Violation>, expected: &str) {
    let found = verdict
        .as_ref()
        .map_or_else(Violation::property, |()| HOLDS);
    assert!(found.starts_with(expected), "{found:?} is not {expected:?}");
    assert!(
        verdict
            .err()
            .is_none_or(|violation| !violation.history().is_empty())
    );
}

fn calls<I, O>(pairs: impl IntoIterator<Item = (I, Option<O>)>) -> Vec<Call<I, O>> {
    let call = |(process, (input, output))| Call {
        process,
        input,
        output,
    };
    pairs.into_iter().enumerate().map(call).collect()
}

fn events<O>(timed: impl IntoIterator<Item = (u64, u64, O)>) -> Vec<Event<O>> {
    let event = |(thread, (invoked, end, operation))| Event {
        thread,
        invoked,
        returned: Some(end),
        operation,
    };
    timed.into_iter().enumerate().map(event).collect()
}

/// Process p proposes 10 + p, and sees the processes in the p-th bit mask.
fn calls_that_see(masks: &[usize]) -> Vec<Call<usize, Vec<(usize, usize)>>> {
    let view = |mask: usize| {
        (0..4)
            .filter(|p| mask >> p & 1 == 1)
            .map(|p| (p, 10 + p))
            .collect()
    };
    calls((10..).zip(masks.iter().map(|&mask| Some(view(mask)))))
}

fn views(masks: &[usize]) -> Result<(), Violation> {
    check::immediate_snapshot(&calls_that_see(masks))
}

/// Every way for `n` processes to see one another.
fn all_masks(n: usize) -> impl Iterator<Item = Vec<usize>> {
    (0..1 << (n * n)).map(move |code| (0..n).map(|p| (code >> (n * p)) % (1 << n)).collect())
}

#[test]
fn immediate_snapshot_accepts_just_the_ordered_partitions() {
    let accepted = |n| all_masks(n).filter(|masks| views(masks).is_ok()).count();
    assert_eq!([1, 2, 3, 4].map(accepted), [1, 3, 13, 75]);
}

#[test]
fn ordered_immediate_snapshot_accepts_just_the_permutations() {
    let ordered = |masks: &[usize]| check::ordered_immediate_snapshot(&calls_that_see(masks));
    let accepted = |n| all_masks(n).filter(|masks| ordered(masks).is_ok()).count();
    assert_eq!([1, 2, 3].map(accepted), [1, 2, 6]);
    expect(ordered(&[0b11, 0b11]), "order");
}

#[test]
fn immediate_snapshot_names_the_broken_property() {
    expect(views(&[0b101, 0b111]), "validity");
    expect(views(&[0b10, 0b11]), "self-inclusion");
    expect(views(&[0b01, 0b10]), "containment");
    expect(views(&[0b011, 0b111, 0b111]), "immediacy");
    let with_pending = |view| check::immediate_snapshot(&calls([('a', Some(view)), ('b', None)]));
    expect(with_pending(vec![(1, 'b'), (0, 'a')]), HOLDS);
    expect(with_pending(vec![(0, 'a'), (1, 'c')]), "validity");
    expect(with_pending(vec![(0, 'a'), (0, 'a')]), "validity");
}

#[test]
fn commit_adopt() {
    for (inputs, outputs, expected) in [
        ([1, 1], [Some(Commit(1)), Some(Commit(1))], HOLDS),
        ([1, 2], [Some(Commit(1)), Some(Adopt(1))], HOLDS),
        ([1, 2], [Some(Adopt(1)), Some(Adopt(2))], HOLDS),
        ([1, 2], [Some(Adopt(2)), None], HOLDS),
        ([1, 2], [Some(Adopt(3)), None], "validity"),
        ([1, 2], [Some(Adopt(1)), Some(Commit(2))], "agreement"),
        ([1, 2], [Some(Commit(1)), Some(Commit(2))], "agreement"),
        ([1, 1], [Some(Commit(1)), Some(Adopt(1))], "convergence"),
    ] {
        expect(
            check::commit_adopt(&calls(inputs.into_iter().zip(outputs))),
            expected,
        );
    }
}

#[test]
fn set_consensus() {
    let decide =
        |k, outputs: [u8; 3]| check::set_consensus(k, &calls((1..).zip(outputs.map(Some))));
    expect(decide(1, [3, 3, 3]), HOLDS);
    expect(decide(2, [1, 2, 1]), HOLDS);
    expect(decide(1, [1, 2, 1]), "agreement");
    expect(decide(2, [1, 2, 3]), "agreement");
    expect(decide(2, [1, 4, 1]), "validity");
    let call = Call {
        process: 0,
        input: 1,
        output: Some(1),
    };
    expect(check::set_consensus(1, &[call.clone(), call]), "malformed");
}

#[test]
fn simultaneous_consensus() {
    for (k, second_vector, outputs, expected) in [
        (2, [3, 4], [(0, 3), (1, 2)], HOLDS),
        (2, [1, 2], [(0, 1), (0, 1)], HOLDS),
        (2, [1, 2], [(0, 1), (1, 2)], "range"),
        (1, [3, 4], [(0, 1), (1, 2)], "range"),
        (2, [3, 4], [(0, 2), (1, 2)], "validity"),
        (2, [3, 4], [(1, 4), (1, 2)], "agreement"),
    ] {
        let history = calls(
            [vec![1, 2], second_vector.to_vec()]
                .into_iter()
                .zip(outputs.map(Some)),
        );
        expect(check::simultaneous_consensus(k, &history), expected);
    }
}

#[test]
fn agreements() {
    // Each case follows two proposals, during 2..3 and 6..9.
    for (case, safe, extended) in [
        (
            vec![(4, 5, Resolve(Decided(1))), (10, 11, Resolve(Decided(1)))],
            HOLDS,
            HOLDS,
        ),
        (
            vec![(4, 5, Resolve(Decided(1))), (10, 11, Resolve(Decided(2)))],
            "agreement",
            "agreement",
        ),
        (
            vec![(4, 5, Resolve(Decided(1))), (10, 11, Abort(Decided(2)))],
            "agreement",
            "agreement",
        ),
        (vec![(4, 5, Resolve(Decided(2)))], "validity", "validity"),
        (vec![(10, 11, Resolve(Decided(3)))], "validity", "validity"),
        (vec![(7, 8, Resolve(Blocked))], HOLDS, HOLDS),
        (vec![(4, 5, Resolve(Blocked))], "progress", "progress"),
        (vec![(0, 1, Resolve(Empty))], HOLDS, "malformed"),
        (vec![(4, 5, Resolve(Empty))], "progress", "malformed"),
        (vec![(7, 8, Abort(Blocked))], "malformed", "progress"),
        (
            vec![(10, 13, Abort(Retry)), (11, 12, Resolve(Blocked))],
            "malformed",
            HOLDS,
        ),
        (
            vec![(7, 8, Abort(Retry)), (10, 11, Resolve(Retry))],
            "malformed",
            HOLDS,
        ),
        (
            vec![(10, 11, Resolve(Retry)), (12, 13, Abort(Retry))],
            "malformed",
            "progress",
        ),
    ] {
        let history = events(
            [(2, 3, Propose(1)), (6, 9, Propose(2))]
                .into_iter()
                .chain(case),
        );
        expect(check::safe_agreement(&history), safe);
        expect(check::extended_agreement(&history), extended);
    }
}

#[test]
fn gate() {
    let mut visits = events([(5, 6, ()), (0, 9, ()), (1, 2, ()), (3, 4, ())]);
    expect(check::gate(2, &visits), HOLDS);
    expect(check::gate(1, &visits), "more than k");
    visits[2].returned = None;
    expect(check::gate(3, &visits), HOLDS);
    assert_eq!(check::gate(2, &visits).unwrap_err().history().len(), 3);
}
