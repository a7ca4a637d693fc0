//! Immediate snapshots round after round: see [`IteratedImmediateSnapshot`] and [`FullInformation`].

mod full_information;

use alloc::vec::Vec;
use core::fmt;

pub use self::full_information::{FullInformation, Knowledge};
use crate::error::or_panic;
use crate::immediate::View;
use crate::rounds::Cursor;
use crate::{Error, ImmediateSnapshot, Refused};

/// One process's handle on an endless series of [`ImmediateSnapshot`]s.
///
/// The model is from Borowsky and Gafni, *A Simple Algorithmically Reasoned Characterization of
/// Wait-Free Computations* (1997).
///
/// ```
/// use stallfree::IteratedImmediateSnapshot;
///
/// // Approximate agreement: each round moves the estimates closer together.
/// let handles = IteratedImmediateSnapshot::<f64>::new(2);
/// let threads: Vec<_> = handles.into_iter().zip([0.0, 1.0]).map(|(mut handle, mut estimate)| {
///     std::thread::spawn(move || {
///         for _ in 0..10 {
///             let view = handle.propose(estimate).unwrap();
///             estimate = view.iter().map(|(_, value)| value).sum::<f64>() / view.len() as f64;
///         }
///         estimate
///     })
/// }).collect();
/// let estimates: Vec<_> = threads.into_iter().map(|thread| thread.join().unwrap()).collect();
/// assert!((estimates[0] - estimates[1]).abs() < 0.001);
/// ```
///
/// Each round has the three properties of an immediate snapshot, and takes at most `n(n + 1) + 9`
/// steps for `n` processes. It may allocate the new round and free the last, and is wait-free but for
/// that.
///
/// Rounds are kept as in [`Rounds`](crate::Rounds): **a handle that stays behind keeps every round
/// from its own on.** Drop the handle of a process that will not run, or set a
/// [limit](Self::set_lag_limit).
pub struct IteratedImmediateSnapshot<T> {
    /// At the round last taken, which the last view borrows, or at round 0 before any.
    cursor: Cursor<ImmediateSnapshot<T>>,
    process: usize,
    started: bool,
}

impl<T> IteratedImmediateSnapshot<T> {
    /// Like [`try_new`](Self::try_new), but panics where that fails.
    #[must_use]
    #[track_caller]
    pub fn new(processes: usize) -> Vec<Self> {
        or_panic(Self::try_new(processes))
    }

    /// Makes the series, and returns the handles of the processes `0..processes`.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidProcesses`] for none or more than [`MAX_PROCESSES`](crate::MAX_PROCESSES).
    pub fn try_new(processes: usize) -> Result<Vec<Self>, Error> {
        let cursor = Cursor::new(ImmediateSnapshot::try_new(processes)?);
        Ok((0..processes)
            .map(|process| Self {
                cursor: cursor.clone(),
                process,
                started: false,
            })
            .collect())
    }

    /// The process that this handle belongs to.
    #[must_use]
    pub fn process(&self) -> usize {
        self.process
    }

    /// The number of processes.
    #[must_use]
    pub fn processes(&self) -> usize {
        self.cursor.current().processes()
    }

    /// The number of rounds that this process has taken.
    #[must_use]
    pub fn rounds(&self) -> u64 {
        self.cursor.round() + u64::from(self.started)
    }

    /// Writes `value` in this process's next round, and returns its view of that round.
    ///
    /// Leaving a round may drop its values. If that panics, this process sits the new round out.
    ///
    /// # Errors
    ///
    /// [`Error::LagLimit`], only if a limit is set. The round has not been taken.
    pub fn propose(&mut self, value: T) -> Result<View<'_, T>, Refused<T>> {
        let processes = self.processes();
        if self.started {
            if let Err(error) = self.cursor.advance(|_| ImmediateSnapshot::new(processes)) {
                return Err(Refused::new(error, value));
            }
        }
        self.started = true;
        let proposer = self.cursor.current().claim(self.process);
        Ok(proposer
            .expect("a process has one handle, which enters each round once")
            .propose(value))
    }

    /// How many rounds the oldest one kept is behind the newest. It is exact while no handle moves.
    #[must_use]
    pub fn lag(&self) -> u64 {
        self.cursor.lag()
    }

    /// Makes this handle refuse to take the lag above `limit`. It can still take rounds that others
    /// have begun, and with a limit of 0 only those and the first. There is no limit at first.
    ///
    /// A process stays in its last round until its next proposal, since its view borrows that round.
    pub fn set_lag_limit(&mut self, limit: Option<u64>) {
        self.cursor.set_lag_limit(limit);
    }
}

impl<T> fmt::Debug for IteratedImmediateSnapshot<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("IteratedImmediateSnapshot")
            .field("process", &self.process)
            .field("rounds", &self.rounds())
            .finish_non_exhaustive()
    }
}
