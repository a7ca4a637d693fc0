//! Safe and extended agreement.

use stallfree::extended_agreement::Participant;
use stallfree::{ExtendedAgreement, SafeAgreement, extended_agreement, safe_agreement};
use stallfree_stress::check;
use stallfree_stress::history::AgreementOperation::{Abort, Propose, Resolve};
use stallfree_stress::history::{AgreementOperation, Answer, Event};

use crate::harness::{
    Scenario, freeze_at_every_step, freeze_every_pair, holds, note, operation, pause, record,
    shuffle, starve, threads,
};
use crate::one_shot::frozen_and_starved;

type Operation = Event<AgreementOperation<usize>>;

fn decided(event: &Operation) -> bool {
    matches!(
        event.operation,
        Resolve(Answer::Decided(_)) | Abort(Answer::Decided(_))
    )
}

/// The checkers allow "blocked" after a decision, which these objects rule out.
fn assert_decision_stays(history: &[Operation]) {
    for event in history {
        note(format!("{:?}", event.operation));
        let late = (history.iter()).any(|other| decided(other) && other.precedes(event));
        assert!(
            !late || decided(event) || matches!(event.operation, Propose(_)),
            "undecided after a decision: {history:#?}"
        );
    }
}

/// `n` processes propose and resolve, and one more thread only resolves.
pub(crate) fn safe(n: usize) -> impl Scenario {
    move || {
        let object = SafeAgreement::new(n);
        let resolve = || {
            record("resolve", 2 * n + 3, || {
                Resolve(match object.resolve() {
                    safe_agreement::Resolution::Decided(&value) => Answer::Decided(value),
                    safe_agreement::Resolution::Blocked => Answer::Blocked,
                    safe_agreement::Resolution::Empty => Answer::Empty,
                })
            })
        };
        let mut history = threads(n + 1, |process| {
            let first = match object.claim(process) {
                Ok(handle) => record("propose", n + 2, || {
                    handle.propose(process);
                    Propose(process)
                }),
                Err(_) => resolve(),
            };
            [first, resolve()]
        });
        history.push(resolve());
        assert!(history.last().is_some_and(decided));
        holds(check::safe_agreement(&history));
        assert_decision_stays(&history);
    }
}

#[test]
fn safe_agreement_frozen_starved_and_shuffled() {
    frozen_and_starved(safe(3)).assert_noted(&[
        "Resolve(Empty)",
        "Resolve(Blocked)",
        "Resolve(Decided(0))",
        "Resolve(Decided(2))",
    ]);
    shuffle(1000, safe(8));
}

fn ask(participant: &mut Participant<'_, usize>, n: usize, abort: bool) -> Operation {
    let answer = |resolution| match resolution {
        extended_agreement::Resolution::Decided(&value) => Answer::Decided(value),
        extended_agreement::Resolution::Blocked => Answer::Blocked,
        extended_agreement::Resolution::Retry => Answer::Retry,
    };
    if abort {
        record("abort", 6 * n + 7, || Abort(answer(participant.abort())))
    } else {
        record("resolve", 6 * n + 7, || {
            Resolve(answer(participant.resolve()))
        })
    }
}

/// Each process proposes and then follows its plan of `a`borts and `r`esolves. At a `!` it aborts
/// until it has the decision, which it must get whoever is frozen. At a `.` it falls behind.
pub(crate) fn extended(plans: &'static [&'static str]) -> impl Scenario {
    move || {
        let n = plans.len();
        let object = ExtendedAgreement::new(n);
        let finished = threads(n, |process| {
            let handle = object.claim(process).unwrap();
            let mut participant = None;
            let mut history = vec![record("propose", 2 * n + 2, || {
                participant = Some(handle.propose(process));
                Propose(process)
            })];
            let mut participant = participant.unwrap();
            for call in plans[process].chars() {
                if call == '.' {
                    (0..6 * n).for_each(|_| pause());
                    continue;
                }
                history.push(ask(&mut participant, n, call != 'r'));
                while call == '!' && !history.last().is_some_and(decided) {
                    history.push(ask(&mut participant, n, true));
                }
            }
            let early = operation("decision", 2, || object.decision().copied());
            [((participant, early), history)]
        });
        let (mut participants, histories): (Vec<_>, Vec<_>) = finished.into_iter().unzip();
        let mut history = histories.concat();

        // Nobody aborts or is in a window now, so two calls decide.
        for (participant, early) in &mut participants {
            history.extend([(); 2].map(|()| ask(participant, n, false)));
            let decision = *object.decision().expect("two calls decide");
            let last = history.last().map(|event| &event.operation);
            assert_eq!(last, Some(&Resolve(Answer::Decided(decision))));
            assert!(early.is_none_or(|early| early == decision));
        }
        holds(check::extended_agreement(&history));
        assert_decision_stays(&history);
        let retries = |events: &Vec<Operation>| {
            let retry = |event: &&Operation| event.operation == Abort(Answer::Retry);
            events.iter().filter(retry).count()
        };
        if histories.iter().any(|events| retries(events) >= 2) {
            note("two attempts lost");
        }
    }
}

#[test]
fn extended_agreement_without_aborts_never_retries() {
    frozen_and_starved(extended(&["rr", "rr", "rr"])).assert_noted(&["Resolve(Blocked)"]);
}

#[test]
#[ignore = "deep"]
fn extended_agreement_frozen_among_aborts() {
    let scenario = extended(&["r!", "aar", "ara"]);
    let mut coverage = freeze_at_every_step(64, scenario);
    coverage += freeze_every_pair(8, scenario);
    coverage += starve(8, scenario);
    coverage.assert_noted(&["Abort(Retry)", "Resolve(Retry)", "Resolve(Blocked)"]);
}

#[test]
#[ignore = "deep"]
fn extended_agreement_shuffled_through_later_attempts() {
    shuffle(4000, extended(&["aaaa", "aaaa", "aaaa"])).assert_noted(&["two attempts lost"]);
    // Only a call that joins a later attempt, loses it and starts another takes this many.
    let late = shuffle(10_000, extended(&["aaa", "aaa", "aaa", ".aa", ".aa"]));
    assert_eq!(late.most_steps("abort"), 6 * 5 + 7);
    let large = extended(&["ara!", "aaaa", "rara", "aarr", "rrrr", "aaaa"]);
    shuffle(1000, large).assert_noted(&["two attempts lost"]);
}
