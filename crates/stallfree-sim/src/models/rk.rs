//! The models `rk`, `rk-gate` and `tower`: Algorithm 2 on each source of rounds.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use stallfree_topology::Schedule;

use crate::algorithms::rk::rounds::{RkRounds, Source};
use crate::algorithms::rk::{Knowledge, Simulation, Step};
use crate::runner::{Status, Worker};
use crate::trace::Trace;
use crate::verdict::log::Log;
use crate::{Error, Model, Options, Protocol};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Unstarted,
    BetweenRounds,
    InRound,
}

pub(crate) struct Process<P: Protocol> {
    simulation: Simulation<P>,
    rounds: RkRounds<Knowledge<P::Value>>,
    phase: Phase,
    /// In `rk`, the number of undecided processes. All processes take rounds until it is 0. It
    /// publishes no data. In the other models a process leaves when it has decided.
    undecided: Option<Arc<AtomicUsize>>,
}

impl<P: Protocol> Process<P> {
    fn is_done(&self) -> bool {
        match &self.undecided {
            Some(undecided) => undecided.load(Relaxed) == 0,
            None => self.simulation.output().is_some(),
        }
    }

    /// Called once, when the process may have got its output.
    fn count_decision(&self) {
        if let (Some(undecided), Some(_)) = (&self.undecided, self.simulation.output()) {
            undecided.fetch_sub(1, Relaxed);
        }
    }
}

impl<P: Protocol> Worker<P> for Process<P> {
    fn step(&mut self, log: &mut Log<P>) -> Result<Status, Error> {
        if self.phase == Phase::Unstarted {
            self.simulation.start_operation(log)?;
            self.count_decision();
            self.phase = Phase::BetweenRounds;
        }
        if self.phase == Phase::BetweenRounds {
            if self.is_done() {
                return Ok(Status::Done);
            }
            self.rounds
                .supply
                .begin(Arc::new(self.simulation.known().clone()))?;
            Trace::<P>::rounds(log, self.rounds.rounds() + 1);
            self.phase = Phase::InRound;
        }
        let view = match self.rounds.step()? {
            Step::Pending(status) => return Ok(status),
            Step::Done(view) => view,
        };
        self.phase = Phase::BetweenRounds;
        for (total, aborts) in log.aborts.iter_mut().zip(self.rounds.supply.aborts()) {
            *total += aborts;
        }
        if log.steps.is_some() {
            log.vertices.push(view.vertex());
        }
        let was_undecided = self.simulation.output().is_none();
        self.simulation.on_round(&view, log)?;
        if was_undecided {
            self.count_decision();
        }
        Ok(Status::Running)
    }

    fn returned(&self) -> Option<P::Output> {
        self.simulation.output().cloned()
    }

    fn freeze(&mut self) {
        let Some(undecided) = &self.undecided else {
            return;
        };
        if self.phase == Phase::Unstarted || self.simulation.output().is_none() {
            undecided.fetch_sub(1, Relaxed);
        }
        self.rounds.supply.leave();
    }

    fn inside_gate(&self) -> bool {
        self.rounds.supply.inside_gate()
    }

    fn backlog(&self) -> u64 {
        self.rounds.supply.backlog()
    }
}

pub(crate) fn threads<P: Protocol>(
    inputs: &[P],
    options: &Options,
) -> Result<Vec<Process<P>>, Error> {
    let Options { model, n, k, .. } = *options;
    let source = match (model, &options.schedule) {
        (Model::RkGate, _) => Source::Gate,
        (Model::Tower, _) => Source::SetObjects,
        (_, Some(schedule)) => Source::Schedule(Schedule::clone(schedule)),
        (_, None) => Source::Seed(options.seed),
    };
    let undecided = (model == Model::Rk).then(|| Arc::new(AtomicUsize::new(n)));
    let process = |(rounds, input): (RkRounds<_>, &P)| Process {
        simulation: Simulation::new(rounds.process(), n, k, input.clone()),
        rounds,
        phase: Phase::Unstarted,
        undecided: undecided.clone(),
    };
    let handles = RkRounds::with_objects(&options.complex(), source, options)?;
    Ok(handles.into_iter().zip(inputs).map(process).collect())
}

#[cfg(all(test, not(any(loom, stallfree_shuttle))))]
mod tests;
