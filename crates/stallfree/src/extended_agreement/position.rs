//! Where a process stands in the series of attempts, and what one collect says of the others.

use crate::MAX_PROCESSES;
use crate::board::{Board, Mark, mark};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Phase {
    // The safe agreement.
    InWindow,
    Candidate,
    Withdrawn,
    // The commit-adopt.
    Proposed,
    Unopposed,
    Opposed,
}

const PHASES: [Phase; 6] = [
    Phase::InWindow,
    Phase::Candidate,
    Phase::Withdrawn,
    Phase::Proposed,
    Phase::Unopposed,
    Phase::Opposed,
];
const PHASE_BITS: u32 = 3;
const VALUE_BITS: u32 = MAX_PROCESSES.ilog2();
const ATTEMPT_SHIFT: u32 = PHASE_BITS + VALUE_BITS;

#[derive(Clone, Copy, Debug)]
pub(super) struct Position {
    /// From 1, in 55 bits. An attempt fails only if two processes race through it after an abort.
    attempt: u64,
    pub(super) phase: Phase,
    /// The process whose proposal this one backs.
    pub(super) value: usize,
}

impl Position {
    pub(super) fn first(value: usize) -> Self {
        Self {
            attempt: 1,
            phase: Phase::InWindow,
            value,
        }
    }

    pub(super) fn next_attempt(self, value: usize) -> Self {
        assert!(
            self.attempt < u64::MAX >> ATTEMPT_SHIFT,
            "the agreement has run out of attempts"
        );
        Self {
            attempt: self.attempt + 1,
            ..Self::first(value)
        }
    }
}

impl From<Position> for Mark {
    #[inline]
    fn from(
        Position {
            attempt,
            phase,
            value,
        }: Position,
    ) -> Self {
        mark(attempt << ATTEMPT_SHIFT | (value as u64) << PHASE_BITS | phase as u64)
    }
}

impl From<Mark> for Position {
    #[inline]
    fn from(mark: Mark) -> Self {
        let field = |shift: u32, bits: u32| (mark.get() >> shift & ((1 << bits) - 1)) as usize;
        Self {
            attempt: mark.get() >> ATTEMPT_SHIFT,
            phase: PHASES[field(0, PHASE_BITS)],
            value: field(PHASE_BITS, VALUE_BITS),
        }
    }
}

/// One collect. All but `later` is about the caller's own attempt.
#[derive(Default)]
pub(super) struct Survey {
    /// A position in the latest attempt, if that is after the caller's.
    pub(super) later: Option<Position>,
    pub(super) blocked: bool,
    /// The value of the lowest-numbered candidate.
    pub(super) first_candidate: Option<usize>,
    /// A value in the commit-adopt.
    pub(super) voted_for: Option<usize>,
    /// The commit-adopt holds a value other than the caller's.
    pub(super) other_vote: bool,
    pub(super) unopposed: Option<usize>,
    pub(super) opposed: bool,
}

impl Survey {
    #[inline]
    pub(super) fn take<T>(board: &Board<T>, own: Position) -> Self {
        let mut survey = Self::default();
        for (_, mark, _) in board.collect() {
            let theirs = Position::from(mark);
            if theirs.attempt > survey.later.unwrap_or(own).attempt {
                survey.later = Some(theirs);
            } else if theirs.attempt == own.attempt {
                survey.count(theirs, own);
            }
        }
        survey
    }

    #[inline]
    fn count(&mut self, theirs: Position, own: Position) {
        match theirs.phase {
            Phase::InWindow => self.blocked = true,
            Phase::Candidate => self.first_candidate = self.first_candidate.or(Some(theirs.value)),
            Phase::Withdrawn => {}
            Phase::Proposed | Phase::Unopposed | Phase::Opposed => {
                self.voted_for = Some(theirs.value);
                self.other_vote |= theirs.value != own.value;
                self.opposed |= theirs.phase == Phase::Opposed;
                if theirs.phase == Phase::Unopposed {
                    self.unopposed = Some(theirs.value);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    #[should_panic = "run out of attempts"]
    fn the_last_attempt_survives_packing_and_has_no_successor() {
        let attempt = u64::MAX >> ATTEMPT_SHIFT;
        let last = Position::from(Mark::from(Position {
            attempt,
            phase: Phase::Opposed,
            value: 63,
        }));
        assert_eq!(
            (last.attempt, last.phase, last.value),
            (attempt, Phase::Opposed, 63)
        );
        last.next_attempt(0);
    }
}
