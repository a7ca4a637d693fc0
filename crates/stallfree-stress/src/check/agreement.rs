//! Safe and extended agreement, whose answers short of a decision each need an excuse.

use std::fmt::Debug;

use super::violation::{Violation, ensure, ensure_forward};
use crate::history::AgreementOperation::{Abort, Propose, Resolve};
use crate::history::{AgreementOperation, Answer, Event};

type Operation<T> = Event<AgreementOperation<T>>;

/// Checks that one proposed value is decided, that "blocked" overlaps a proposal, and that "empty"
/// follows none.
///
/// # Errors
///
/// The violation names all the operations.
pub fn safe_agreement<T: PartialEq + Debug>(
    history: &[Event<AgreementOperation<T>>],
) -> Result<(), Violation> {
    ensure_one_valid_decision(history)?;
    let proposals = || {
        history
            .iter()
            .filter(|event| matches!(event.operation, Propose(_)))
    };
    history.iter().try_for_each(|event| match &event.operation {
        Propose(_) | Resolve(Answer::Decided(_)) => Ok(()),
        Resolve(Answer::Blocked) => ensure(
            proposals().any(|other| other.overlaps(event)),
            NO_WINDOW,
            history,
        ),
        Resolve(Answer::Empty) => {
            let empty = !proposals().any(|other| other.precedes(event));
            ensure(
                empty,
                "progress: empty after a proposal had returned",
                history,
            )
        }
        Resolve(Answer::Retry) | Abort(_) => Err(Violation::new(
            "malformed: safe agreement has no abort or retry",
            history,
        )),
    })
}

/// Checks that one proposed value is decided, that an abort is never blocked, that "retry" comes
/// only once someone has aborted, and that "blocked" overlaps an operation that may enter a window:
/// a proposal or, once someone has aborted, any other.
///
/// # Errors
///
/// The violation names all the operations.
pub fn extended_agreement<T: PartialEq + Debug>(
    history: &[Event<AgreementOperation<T>>],
) -> Result<(), Violation> {
    ensure_one_valid_decision(history)?;
    let follows_abort = |event: &Operation<T>| {
        (history.iter()).any(|other| matches!(other.operation, Abort(_)) && !event.precedes(other))
    };
    let enters =
        |event: &Operation<T>| matches!(event.operation, Propose(_)) || follows_abort(event);
    history.iter().try_for_each(|event| match &event.operation {
        Propose(_) | Resolve(Answer::Decided(_)) | Abort(Answer::Decided(_) | Answer::Retry) => {
            Ok(())
        }
        Resolve(Answer::Blocked) => ensure(
            history.iter().any(|other| {
                other.thread != event.thread && other.overlaps(event) && enters(other)
            }),
            NO_WINDOW,
            history,
        ),
        Resolve(Answer::Retry) => ensure(
            follows_abort(event),
            "progress: retry although nobody has aborted",
            history,
        ),
        Abort(Answer::Blocked) => Err(Violation::new("progress: an abort is blocked", history)),
        Resolve(Answer::Empty) | Abort(Answer::Empty) => Err(Violation::new(
            "malformed: extended agreement is never empty",
            history,
        )),
    })
}

const NO_WINDOW: &str = "progress: blocked although nobody is in the unsafe window";

fn ensure_one_valid_decision<T: PartialEq + Debug>(
    history: &[Operation<T>],
) -> Result<(), Violation> {
    ensure_forward(history)?;
    let mut first = None;
    for event in history {
        if let Resolve(Answer::Decided(value)) | Abort(Answer::Decided(value)) = &event.operation {
            let proposed = history.iter().any(|other| {
                matches!(&other.operation, Propose(input) if input == value)
                    && !event.precedes(other)
            });
            ensure(
                proposed,
                "validity: a decision had not been proposed",
                history,
            )?;
            ensure(
                *first.get_or_insert(value) == value,
                "agreement: two values are decided",
                history,
            )?;
        }
    }
    Ok(())
}
