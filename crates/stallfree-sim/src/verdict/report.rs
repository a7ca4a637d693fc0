//! What a run gives back, and the verdict on it.

use std::fmt;

use stallfree_topology::Schedule;
use stallfree_topology::text::counted;

use crate::error::require;
use crate::facts::Deciders;
use crate::history::History;
use crate::verdict::log::Log;
use crate::{Cost, Ending, Options, Protocol, Stall, Task, Violation};

/// The result of [`run`](crate::run).
#[derive(Clone)]
#[must_use = "a run may have been cut short; call `check` or `check_run`"]
pub struct Report<P: Protocol> {
    options: Options,
    inputs: Vec<Option<P>>,
    outputs: Vec<Option<P::Output>>,
    history: Option<History<P::Value, P::Output>>,
    schedule: Option<Result<Schedule, Violation>>,
    cost: Cost,
    pub(crate) ending: Ending,
    pub(crate) stalls: Vec<Stall>,
    pub(crate) outputs_while_stalled: usize,
    pub(crate) was_blocked: bool,
}

/// The outputs that the threads have so far, by process.
pub(crate) fn outputs<P: Protocol>(options: &Options, logs: &[&Log<P>]) -> Vec<Option<P::Output>> {
    if options.model.facts().deciders != Deciders::Running {
        (0..options.processes())
            .map(|process| logs.iter().find_map(|log| log.decided[process].clone()))
            .collect()
    } else {
        logs.iter().map(|log| log.returned.clone()).collect()
    }
}

impl<P: Protocol> Report<P> {
    /// Merges the logs of all threads, which took `steps` steps, into the report of a run that
    /// finished with nobody stalled.
    pub(crate) fn new(options: &Options, inputs: Vec<P>, logs: Vec<Log<P>>, steps: u64) -> Self {
        let outputs = outputs(options, &logs.iter().collect::<Vec<_>>());
        let operations: Vec<_> = (0..inputs.len())
            .map(|process| logs.iter().filter_map(|log| log.operations[process]).max())
            .collect();
        let cost = Cost {
            operations: operations.iter().flatten().sum(),
            steps,
            rounds: logs.iter().map(|log| log.rounds).max().unwrap_or(0),
            aborts: (0..options.k)
                .filter_map(|simulator| logs.iter().map(|log| log.aborts[simulator]).max())
                .sum(),
        };
        let schedule = super::rounds::schedule(options, &logs);
        let steps = logs.into_iter().filter_map(|log| log.steps).flatten();
        Self {
            options: options.clone(),
            inputs: inputs
                .into_iter()
                .zip(operations)
                .map(|(p, ran)| ran.map(|_| p))
                .collect(),
            outputs_while_stalled: outputs.iter().flatten().count(),
            outputs,
            history: options.record.then(|| History::new(steps)),
            schedule,
            cost,
            ending: Ending::Finished,
            stalls: Vec::new(),
            was_blocked: false,
        }
    }

    /// The initial state of each process, or `None` if it took no step.
    #[must_use]
    pub fn inputs(&self) -> &[Option<P>] {
        &self.inputs
    }

    /// The output of each process, or `None` if it gave none.
    #[must_use]
    pub fn outputs(&self) -> &[Option<P::Output>] {
        &self.outputs
    }

    /// How many outputs there were before any stalled thread [woke](Options::with_wake).
    #[must_use]
    pub fn outputs_while_stalled(&self) -> usize {
        self.outputs_while_stalled
    }

    /// Whether k threads were frozen inside the gate while others waited at it. Unless they then
    /// [woke](Options::with_wake), the run ended as [`Ending::Blocked`].
    #[must_use]
    pub fn was_blocked(&self) -> bool {
        self.was_blocked
    }

    /// Why the run stopped.
    #[must_use]
    pub fn ending(&self) -> Ending {
        self.ending
    }

    /// What the run cost.
    #[must_use]
    pub fn cost(&self) -> Cost {
        self.cost
    }

    /// The threads that froze, in order of their ids.
    #[must_use]
    pub fn stalls(&self) -> &[Stall] {
        &self.stalls
    }

    /// The history, if it was [recorded](Options::with_history).
    #[must_use]
    pub fn history(&self) -> Option<&History<P::Value, P::Output>> {
        self.history.as_ref()
    }

    /// In a [recorded](Options::with_history) run on rounds of R_k, the facet of each round.
    /// [`Model::Rk`](crate::Model::Rk) follows it to the same outputs. A process that had left or was frozen comes
    /// last in it, and so decides too.
    #[must_use]
    pub fn schedule(&self) -> Option<&Schedule> {
        self.schedule.as_ref()?.as_ref().ok()
    }

    /// Checks all that does not depend on the task: the run finished with as many outputs as the
    /// model promises, and the history, if there is one, is a run of the protocol in the model
    /// that gives these outputs.
    ///
    /// # Errors
    ///
    /// Returns the first property that failed.
    pub fn check_run(&self) -> Result<(), Violation> {
        self.check_history()?;
        self.check_progress()
    }

    fn check_history(&self) -> Result<(), Violation> {
        let Some(history) = &self.history else {
            return Ok(());
        };
        if let Some(Err(violation)) = &self.schedule {
            return Err(violation.clone());
        }
        history.check_sequences()?;
        history.check_snapshots()?;
        history.check_set_objects(self.options.k)?;
        history.check_concurrency(self.options.concurrency())?;
        history.check_replay(&self.inputs, &self.outputs)
    }

    fn check_progress(&self) -> Result<(), Violation> {
        let Options { k, budget, .. } = self.options;
        let (processes, steps) = (self.outputs.len(), self.cost.steps);
        let missing = processes - self.outputs.iter().flatten().count();
        let cause = match self.ending {
            Ending::Finished => return self.check_deciders(missing),
            Ending::OutOfSteps => {
                format!("the budget of {} ran out", counted(budget, "step"))
            }
            Ending::HistoryFull => format!("the history filled up after {steps} steps"),
            Ending::BacklogFull => format!(
                "the rounds kept for a frozen or slow thread filled about 1 GiB after {steps} steps"
            ),
            Ending::Blocked => format!("the gate admits {k} and as many are frozen inside it"),
        };
        let processes = counted(processes, "process");
        Err(Violation::new(format!(
            "{cause}, with {missing} of {processes} undecided"
        )))
    }

    /// Checks a finished run, in which `missing` processes have no output.
    fn check_deciders(&self, missing: usize) -> Result<(), Violation> {
        let Options { model, stalled, .. } = self.options;
        let processes = self.outputs.len();
        let may_block = match model.facts().deciders {
            Deciders::All => 0,
            Deciders::Running | Deciders::AllButBlocked => stalled,
        };
        // The gate promises nothing while it is blocked.
        require!(
            self.was_blocked || self.outputs_while_stalled + may_block >= processes,
            "only {} of {processes} processes decided with {} stalled",
            self.outputs_while_stalled,
            counted(stalled, "thread")
        );
        require!(
            missing == 0 || !self.options.wake,
            "{} gave no output although every thread woke",
            counted(missing, "process")
        );
        Ok(())
    }
}

impl<P: Task> Report<P> {
    /// Checks the outputs against the [`Task`], and then the [run](Self::check_run).
    ///
    /// # Errors
    ///
    /// Returns the first property that failed.
    pub fn check(&self) -> Result<(), Violation> {
        self.check_safety()?;
        self.check_progress()
    }

    /// Checks the outputs against the [`Task`], and the history, but not that the run finished. So
    /// it tells a run that is wrong from one that was only cut short.
    ///
    /// # Errors
    ///
    /// Returns the first property that failed.
    pub fn check_safety(&self) -> Result<(), Violation> {
        P::check(&self.inputs, &self.outputs, &self.options)?;
        self.check_history()
    }
}

impl<P: Protocol> fmt::Debug for Report<P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Report")
            .field("options", &self.options)
            .field("outputs", &self.outputs)
            .field("ending", &self.ending)
            .field("cost", &self.cost)
            .field("stalls", &self.stalls)
            .finish_non_exhaustive()
    }
}
