//! Deadlines that an inner loop can afford to look at.

use std::cell::Cell;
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
    /// Work until the time is next read.
    credit: Cell<usize>,
}

impl Clock {
    const WORK_BETWEEN_READINGS: usize = 128;

    /// A limit too long to represent is none.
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
