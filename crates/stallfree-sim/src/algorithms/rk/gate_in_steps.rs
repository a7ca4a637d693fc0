//! Rounds of R_k behind the gate, a write or a snapshot at a time.
//!
//! In [`gate`](super::gate) an immediate snapshot is one step. A scheduler that takes every step on
//! one thread could then never overlap two of them, and would miss most facets.

use std::any::Any;
use std::sync::Arc;

use stallfree::{Gate, Rounds};
use stallfree_topology::Rk;

use super::round::{Opaque, Round, view};
use super::supply::{Step, Supply};
use crate::Error;
use crate::algorithms::direct::{Memory, Process};
use crate::algorithms::pass::Pass;
use crate::runner::Status;

/// A round takes up to 4n steps of each process, so more would eat into the budget.
pub(super) const MAX_PROCESSES: usize = 8;

pub(super) struct GatedInSteps {
    process: usize,
    n: usize,
    pass: Pass,
    memories: Rounds<Memory<Round>>,
    round: Option<Process<Round>>,
}

pub(super) fn supplies(rk: &Rk) -> Vec<GatedInSteps> {
    let n = rk.processes();
    let gate = Arc::new(Gate::new(rk.k()));
    let memories = Rounds::new(move |_| Process::<Round>::memory(n));
    let supply = |process| GatedInSteps {
        process,
        n,
        pass: Pass::outside(&gate),
        memories: memories.clone(),
        round: None,
    };
    (0..n).map(supply).collect()
}

impl GatedInSteps {
    fn join_next_round(&mut self, value: Opaque) -> Result<(), Error> {
        if self.round.is_some() {
            self.memories.advance()?;
        }
        let state = Round::new(self.n, value);
        self.round = Some(Process::join(self.memories.current(), self.process, state)?);
        Ok(())
    }

    fn advance(&mut self) -> Result<Status, Error> {
        if !self.pass.is_inside() {
            return Ok(self.pass.try_enter());
        }
        let round = self.round.as_mut().expect("a round has begun");
        if round.advance(&mut ())? != Status::Done {
            return Ok(Status::InWindow);
        }
        self.pass.leave();
        Ok(Status::Done)
    }
}

impl<T: Any + Send + Sync> Supply<T> for GatedInSteps {
    fn begin(&mut self, value: Arc<T>) -> Result<(), Error> {
        self.join_next_round(Opaque(value))
    }

    fn step(&mut self) -> Result<Step<T>, Error> {
        let status = self.advance()?;
        Ok(match self.round.as_ref().and_then(Process::output) {
            Some(output) if status == Status::Done => Step::Done(view(self.process, output)),
            _ => Step::Pending(status),
        })
    }

    /// A round keeps a padded slot for each process, with a proposal and a view about as long as n.
    fn backlog(&self) -> u64 {
        self.memories.lag() * (self.n * (40 * self.n + 1024) + 1024) as u64
    }

    fn inside_gate(&self) -> bool {
        self.pass.is_inside()
    }
}
