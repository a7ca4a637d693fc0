//! What a search gives back.

use std::fmt;

use super::counterexample::Counterexample;
use super::limits::{Limit, Progress};
use crate::{Protocol, Violation};

/// The result of [`explore`](crate::explore()).
#[derive(Clone)]
#[must_use = "a search may have failed or been cut short; call `check`"]
pub struct Exploration<P: Protocol> {
    pub(super) progress: Progress,
    pub(super) counterexample: Option<Counterexample>,
    pub(super) limit: Option<Limit>,
    pub(super) outputs: Vec<Vec<P::Output>>,
    pub(super) checks: u64,
    pub(super) most_steps: Option<u64>,
}

impl<P: Protocol> Exploration<P> {
    /// Passes only if every run was covered, and none fails.
    ///
    /// # Errors
    ///
    /// What is wrong with the counterexample, followed by its steps, or else the limit at which the
    /// search was cut short.
    pub fn check(&self) -> Result<(), Violation> {
        Err(Violation::new(match (&self.counterexample, self.limit) {
            (Some(run), _) => format!("{}, in this run:\n{run}", run.violation()),
            (None, Some(limit)) => format!("the search was cut short at {limit}"),
            (None, None) => return Ok(()),
        }))
    }

    /// A run that fails. Unless it is a failure of liveness, none that fails is shorter: in steps,
    /// or in `rk` in rounds. A failure of liveness is reported only if no other was found.
    #[must_use]
    pub fn counterexample(&self) -> Option<&Counterexample> {
        self.counterexample.as_ref()
    }

    /// The limit that stopped the search, if one did. The part that was searched may still have
    /// held a counterexample to liveness.
    #[must_use]
    pub fn cut_short(&self) -> Option<Limit> {
        self.limit
    }

    /// How many different states were found. A wrong output or a limit ends the search, and this
    /// and the other counts then cover only what came before.
    #[must_use]
    pub fn states(&self) -> u64 {
        self.progress.states
    }

    /// How many different output vectors the runs with no crash end in.
    #[must_use]
    pub fn outcomes(&self) -> usize {
        self.outputs.len()
    }

    /// Those vectors, each with the output of every process.
    #[must_use]
    pub fn outputs(&self) -> &[Vec<P::Output>] {
        &self.outputs
    }

    /// How many different vectors of participants and outputs the task checked, partial ones too.
    #[must_use]
    pub fn checks(&self) -> u64 {
        self.checks
    }

    /// The most steps that any process takes in any run; in `rk`, the most rounds before it decides.
    /// It is `None` if a process can be kept going for any length of time, as one that waits can, or
    /// if the search did not reach every state.
    #[must_use]
    pub fn most_steps(&self) -> Option<u64> {
        self.most_steps
    }

    /// How far the search got, and what that cost.
    #[must_use]
    pub fn progress(&self) -> Progress {
        self.progress
    }
}

impl<P: Protocol> fmt::Debug for Exploration<P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Exploration")
            .field("progress", &self.progress)
            .field("counterexample", &self.counterexample)
            .field("cut_short", &self.limit)
            .field("outcomes", &self.outcomes())
            .field("most_steps", &self.most_steps)
            .finish_non_exhaustive()
    }
}
