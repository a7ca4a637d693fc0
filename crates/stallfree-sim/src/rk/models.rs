//! The models `rk`, `rk-gate` and `tower`: Algorithm 2 on each source of rounds.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use stallfree_topology::{Contention, ProcessSet, Rk, Schedule, Vertex};

use super::rounds::Step;
use super::simulation::{Knowledge, Simulation};
use super::{RkRounds, Source};
use crate::log::{Log, Trace};
use crate::runner::{Status, Worker, execute};
use crate::{Error, Model, Options, Protocol, Report, Scheduler, Violation};

/// With this many processes, one write and one proposal of each take about the default budget.
const MAX_TOWER: usize = 32;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Unstarted,
    BetweenRounds,
    InRound,
}

struct Process<P: Protocol> {
    simulation: Simulation<P>,
    rounds: RkRounds<Knowledge<P::Value>>,
    phase: Phase,
    /// Under the adversary, how many are undecided: all take rounds until none is. It publishes no
    /// data, and only ends the run. On threads a process leaves when it has decided.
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
                .begin(Arc::new(self.simulation.knowledge()))?;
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

/// The complex of a run whose options are valid.
fn complex(options: &Options) -> Rk {
    let rk = Rk::new(options.n, options.k).expect("the sizes have been checked");
    rk.with_contention(options.contention)
}

/// What is wrong with the options, as far as they concern R_k.
pub(crate) fn objection(options: &Options) -> Option<String> {
    let model = options.model;
    if model == Model::Rk {
        let reason = match options.stalled {
            0 => return None,
            _ if options.wake => {
                "in the model rk a stalled process misses rounds, and so cannot wake; \
                 put a slow one last in a schedule, or use tower"
            }
            _ if options.contention != Contention::default() => {
                "under same-carrier nobody can be stalled, because a facet without one of its \
                 processes may lie outside R_k"
            }
            _ => return None,
        };
        Some(reason.to_owned())
    } else if model == Model::Tower && options.n > MAX_TOWER {
        Some(format!(
            "tower runs at most {MAX_TOWER} processes, because its steps grow with about n⁴, \
             but n is {}",
            options.n
        ))
    } else if options.schedule.is_some() {
        Some(format!(
            "only rk follows a schedule, and the model is {model}"
        ))
    } else {
        (options.contention != Contention::default())
            .then(|| format!("only rk has a choice of contention, and the model is {model}"))
    }
}

pub(crate) fn run<P: Protocol>(inputs: Vec<P>, options: &Options) -> Result<Report<P>, Error> {
    let processes = processes(&inputs, options)?;
    if options.model == Model::Rk {
        // The adversary fixes the run, so threads would add nothing but waiting.
        execute(
            processes,
            inputs,
            &options.clone().with_scheduler(Scheduler::RoundRobin),
        )
    } else {
        execute(processes, inputs, options)
    }
}

fn processes<P: Protocol>(inputs: &[P], options: &Options) -> Result<Vec<Process<P>>, Error> {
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
    let handles = RkRounds::with_objects(&complex(options), source, options)?;
    Ok(handles.into_iter().zip(inputs).map(process).collect())
}

/// For a recorded run on rounds of R_k, a schedule that gives each process the outputs that it had.
/// There is none if the outputs of some round are not a simplex of R_k.
pub(crate) fn schedule<P: Protocol>(
    options: &Options,
    logs: &[Log<P>],
) -> Option<Result<Schedule, Violation>> {
    let recorded = options.record && options.model.has_rk_rounds();
    recorded.then(|| {
        let rk = complex(options);
        let facet = |round: usize| {
            let entered = |&process: &usize| logs[process].rounds > round as u64;
            let participants: ProcessSet = (0..logs.len()).filter(entered).collect();
            let outputs: Vec<Vertex> = logs
                .iter()
                .filter_map(|log| log.vertices.get(round).cloned())
                .collect();
            rk.check_outputs(participants, &outputs)
                .map_err(|cause| Violation::new(format!("round {} of R_k: {cause}", round + 1)))
        };
        let rounds = logs
            .iter()
            .map(|log| log.vertices.len())
            .fold(1, usize::max);
        let facets: Vec<_> = (0..rounds).map(facet).collect::<Result<_, _>>()?;
        Ok(Schedule::new(&rk, facets).expect("there is a facet, and all are checked"))
    })
}

#[cfg(all(test, not(any(loom, stallfree_shuttle))))]
mod tests;
