//! Deadlines that an inner loop can afford to look at.

use std::cell::Cell;
use std::collections::VecDeque;
use std::time::{Duration, Instant};

/// Why a piece of work ended with no result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stop {
    Time,
    Memory,
}

impl Stop {
    pub(crate) fn if_over(size: usize, limit: usize) -> Result<(), Self> {
        if size > limit {
            Err(Self::Memory)
        } else {
            Ok(())
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Clock {
    deadline: Option<Instant>,
    /// How much more work may be done before the time is read again.
    credit: Cell<usize>,
}

impl Clock {
    const WORK_BETWEEN_READINGS: usize = 128;

    /// A limit that is too long to represent means no limit.
    pub(crate) fn new(limit: Duration) -> Self {
        Self::until(Instant::now().checked_add(limit))
    }

    pub(crate) fn unlimited() -> Self {
        Self::until(None)
    }

    fn until(deadline: Option<Instant>) -> Self {
        let credit = Cell::new(0);
        Self { deadline, credit }
    }

    /// A clock that stops after `length`, or with this one.
    pub(crate) fn slice(&self, length: Duration) -> Self {
        let ends = [self.deadline, Instant::now().checked_add(length)];
        Self::until(ends.into_iter().flatten().min())
    }

    pub(crate) fn check(&self) -> Result<(), Stop> {
        match self.deadline {
            Some(deadline) if Instant::now() >= deadline => Err(Stop::Time),
            _ => Ok(()),
        }
    }

    /// Accounts for `work` small steps.
    pub(crate) fn spend(&self, work: usize) -> Result<(), Stop> {
        self.credit.set(self.credit.get().saturating_sub(work));
        if self.credit.get() == 0 {
            self.check()?;
            self.credit.set(Self::WORK_BETWEEN_READINGS);
        }
        Ok(())
    }
}

/// Makes the `attempts` in order, and returns the first result. One that runs out of memory is
/// dropped. One that runs out of time stays in the queue, and starts afresh in the next call.
pub(crate) fn work_through<A: Copy, R>(
    attempts: &mut VecDeque<A>,
    make: impl Fn(A) -> Result<Option<R>, Stop>,
) -> Option<R> {
    loop {
        match make(*attempts.front()?) {
            Ok(Some(result)) => return Some(result),
            Err(Stop::Time) => return None,
            Ok(None) | Err(Stop::Memory) => attempts.pop_front(),
        };
    }
}
