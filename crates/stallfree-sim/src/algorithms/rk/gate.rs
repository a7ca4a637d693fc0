//! Rounds of R_k from two immediate snapshots behind the k-concurrency gate.
//!
//! Processes that see each other were inside together, so at most k contend.

use std::sync::Arc;

use stallfree::{Gate, ImmediateSnapshot, Rounds};
use stallfree_topology::Rk;

use super::View;
use super::supply::{Step, Supply};
use super::view::Values;
use crate::Error;
use crate::algorithms::pass::Pass;
use crate::runner::Status;

struct Round<T> {
    first: ImmediateSnapshot<Arc<T>>,
    second: ImmediateSnapshot<Values<T>>,
}

/// What comes next, with what it needs.
enum Phase<T> {
    First(Arc<T>),
    Second(Values<T>),
    Leave(View<T>),
}

pub(super) struct Gated<T> {
    process: usize,
    n: u64,
    pass: Pass,
    rounds: Rounds<Round<T>>,
    started: bool,
    /// `None` between rounds.
    phase: Option<Phase<T>>,
}

pub(super) fn supplies<T: 'static>(rk: &Rk) -> Vec<Gated<T>> {
    let n = rk.processes();
    let gate = Arc::new(Gate::new(rk.k()));
    let rounds = Rounds::new(move |_| Round {
        first: ImmediateSnapshot::new(n),
        second: ImmediateSnapshot::new(n),
    });
    let supply = |process| Gated {
        process,
        n: n as u64,
        pass: Pass::outside(&gate),
        rounds: rounds.clone(),
        started: false,
        phase: None,
    };
    (0..n).map(supply).collect()
}

impl<T: Send + Sync> Supply<T> for Gated<T> {
    fn begin(&mut self, value: Arc<T>) -> Result<(), Error> {
        if std::mem::replace(&mut self.started, true) {
            self.rounds.advance()?;
        }
        self.phase = Some(Phase::First(value));
        Ok(())
    }

    fn step(&mut self) -> Result<Step<T>, Error> {
        if !self.pass.is_inside() {
            return Ok(Step::Pending(self.pass.try_enter()));
        }
        let round = self.rounds.current();
        self.phase = Some(match self.phase.take().expect("a round has begun") {
            Phase::First(value) => {
                let first = round.first.claim(self.process)?.propose(value);
                Phase::Second(
                    first
                        .iter()
                        .map(|(other, value)| (other, Arc::clone(value)))
                        .collect(),
                )
            }
            Phase::Second(first) => {
                let second = round.second.claim(self.process)?.propose(first);
                Phase::Leave(View::new(self.process, second.iter()))
            }
            Phase::Leave(view) => {
                self.pass.leave();
                return Ok(Step::Done(view));
            }
        });
        Ok(Step::Pending(Status::InWindow))
    }

    fn wait(&mut self) {
        if !self.pass.is_inside() {
            self.pass.enter();
        }
    }

    /// A round keeps a proposal and a view of each process, both about as long as n.
    fn backlog(&self) -> u64 {
        self.rounds.lag() * (self.n * (40 * self.n + 192) + 128)
    }

    fn inside_gate(&self) -> bool {
        self.pass.is_inside()
    }
}
