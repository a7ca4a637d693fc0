//! Rounds of R_k from k-set objects: each is one simulated k-concurrent run of two immediate
//! snapshots. A thread has its output whoever is frozen, and moves on to a fresh run.

use std::any::Any;
use std::sync::Arc;

use stallfree::Rounds;

use super::round::{Opaque, Round, view};
use super::supply::{Step, Supply};
use crate::algorithms::k_concurrency::{Instance, Participant};
use crate::algorithms::set_object::SetObjects;
use crate::runner::Status;
use crate::verdict::log::Log;
use crate::{Error, Options};

pub(super) struct Simulated {
    process: usize,
    n: usize,
    runs: Rounds<Instance<Round>>,
    participant: Option<Participant<Round>>,
    /// How many bytes the runs that this process has left would hold, if a slower process kept them.
    bytes_of_past_runs: u64,
    /// Records nothing, and is read only for the aborts.
    log: Log<Round>,
}

pub(super) fn supplies(options: &Options) -> Vec<Simulated> {
    let objects = SetObjects::new(options);
    let runs = Rounds::new(move |round| Instance::new(objects.salted(round)));
    let unrecorded = options.clone().with_history(false);
    let supply = |process| Simulated {
        process,
        n: objects.n,
        runs: runs.clone(),
        participant: None,
        bytes_of_past_runs: 0,
        log: Log::new(&unrecorded),
    };
    (0..objects.n).map(supply).collect()
}

impl Simulated {
    fn join_next_run(&mut self, value: Opaque) -> Result<(), Error> {
        if let Some(previous) = self.participant.take() {
            self.bytes_of_past_runs += previous.driver.entered_bytes();
            self.runs.advance()?;
        }
        let input = Round::new(self.n, value);
        self.participant = Some(self.runs.current().join(self.process, input)?);
        self.log.aborts.fill(0);
        Ok(())
    }

    fn advance(&mut self) -> Result<Status, Error> {
        let participant = self.participant.as_mut().expect("a round has begun");
        participant.advance(&mut self.log)
    }
}

impl<T: Any + Send + Sync> Supply<T> for Simulated {
    fn begin(&mut self, value: Arc<T>) -> Result<(), Error> {
        self.join_next_run(Opaque(value))
    }

    fn step(&mut self) -> Result<Step<T>, Error> {
        let status = self.advance()?;
        let output = self.participant.as_ref().and_then(Participant::output);
        Ok(output.map_or(Step::Pending(status), |output| {
            Step::Done(view(self.process, output))
        }))
    }

    fn backlog(&self) -> u64 {
        let average = self.bytes_of_past_runs / self.runs.round().max(1);
        let kept = self.participant.as_ref().map(|it| it.driver.kept_bytes());
        self.runs.lag() * average + kept.unwrap_or(0)
    }

    fn aborts(&self) -> &[u64] {
        &self.log.aborts
    }
}
