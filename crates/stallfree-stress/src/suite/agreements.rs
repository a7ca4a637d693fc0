//! Workloads for safe and extended agreement.

use stallfree::{ExtendedAgreement, SafeAgreement, extended_agreement, safe_agreement};

use super::Setting;
use super::findings::Findings;
use super::relay::{self, Turn};
use super::tasks::CLAIMED_ONCE;
use crate::history::AgreementOperation::{Abort, Propose, Resolve};
use crate::history::Answer;
use crate::{Error, check};

/// A process that runs alone decides within a few calls, and two do not stay in step for this long.
const MOST_CALLS: usize = 100_000;

pub(super) fn safe(setting: &Setting) -> Result<Findings, Error> {
    let play = |object: &SafeAgreement<u64>, turn: &mut Turn<'_>| {
        let (proposer, input) = (object.claim(turn.process).expect(CLAIMED_ONCE), turn.input);
        let resolve = || {
            Resolve(match object.resolve() {
                safe_agreement::Resolution::Decided(&value) => Answer::Decided(value),
                safe_agreement::Resolution::Blocked => Answer::Blocked,
                safe_agreement::Resolution::Empty => Answer::Empty,
            })
        };
        let propose = || {
            proposer.propose(input);
            Propose(input)
        };
        [
            turn.record(resolve),
            turn.record(propose),
            turn.record(resolve),
        ]
    };
    let check = |events: &[[_; 3]]| check::safe_agreement(events.as_flattened());
    relay::run(setting, |n, _| SafeAgreement::new(n), play, check)
}

/// Every process goes on until it decides, aborting whenever it is blocked. So the others must
/// decide past a thread frozen in the unsafe window, and that thread must agree when it wakes.
pub(super) fn extended(setting: &Setting) -> Result<Findings, Error> {
    let play = |object: &ExtendedAgreement<u64>, turn: &mut Turn<'_>| {
        let (proposer, input) = (object.claim(turn.process).expect(CLAIMED_ONCE), turn.input);
        let proposal = turn.record(|| proposer.propose(input));
        let mut events = vec![proposal.with(Propose(input))];
        let mut participant = proposal.operation;
        loop {
            assert!(
                events.len() < MOST_CALLS,
                "no decision after {MOST_CALLS} calls"
            );
            let event = match events[events.len() - 1].operation {
                Resolve(Answer::Decided(_)) | Abort(Answer::Decided(_)) => return events,
                Resolve(Answer::Blocked) => turn.record(|| Abort(answer(participant.abort()))),
                // Aborts without cause make the conflicts that waiting to be blocked seldom does.
                Propose(_) if input % 2 == 1 => turn.record(|| Abort(answer(participant.abort()))),
                _ => turn.record(|| Resolve(answer(participant.resolve()))),
            };
            events.push(event);
        }
    };
    let check = |events: &[Vec<_>]| check::extended_agreement(&events.concat());
    relay::run(setting, |n, _| ExtendedAgreement::new(n), play, check)
}

fn answer(resolution: extended_agreement::Resolution<&u64>) -> Answer<u64> {
    match resolution {
        extended_agreement::Resolution::Decided(&value) => Answer::Decided(value),
        extended_agreement::Resolution::Blocked => Answer::Blocked,
        extended_agreement::Resolution::Retry => Answer::Retry,
    }
}
