use std::fmt;
use std::time::Duration;

use crate::check::{self, Failure};
use crate::clock::{Clock, Stop};
use crate::encoding::complex::ProtocolComplex;
use crate::encoding::runs::{self, Runs};
use crate::error::Error;
use crate::history::Views;
use crate::map::Map;
use crate::model::{Model, count_facets};
use crate::outcome::{Limit, Outcome, Progress, Verdict};
use crate::strategy::{self, Finding};
use crate::task::Task;

/// A search for a map that solves a task in a model. It runs on the calling thread.
#[must_use]
pub struct Search<'a> {
    task: &'a Task,
    model: Model,
    time_limit: Duration,
    on_progress: Box<dyn Fn(Progress) + Send + Sync + 'a>,
}

impl<'a> Search<'a> {
    /// A search with no time limit.
    pub fn new(task: &'a Task, model: Model) -> Self {
        Self {
            task,
            model,
            time_limit: Duration::MAX,
            on_progress: Box::new(drop),
        }
    }

    /// Gives each call of [`rounds`](Self::rounds) or [`fewest_rounds`](Self::fewest_rounds) this
    /// long, the check of the map included. After that the verdict is [`Verdict::Unknown`].
    pub fn with_time_limit(mut self, limit: Duration) -> Self {
        self.time_limit = limit;
        self
    }

    /// Calls `report` whenever the search starts something new.
    pub fn on_progress(mut self, report: impl Fn(Progress) + Send + Sync + 'a) -> Self {
        self.on_progress = Box::new(report);
        self
    }

    /// Searches for a map of exactly so many rounds.
    ///
    /// # Errors
    /// At once, if the model does not fit the task or a size is past its limit. [`Error::WrongMap`]
    /// means a fault in this crate, or a rule that does not always say the same.
    pub fn rounds(&self, rounds: usize) -> Result<Outcome, Error> {
        let clock = Clock::new(self.time_limit);
        self.model.admit(self.task.processes(), rounds)?;
        self.attempt(
            &runs::one_round(self.model, self.task.processes())?,
            rounds,
            &clock,
        )
    }

    /// Searches 1, 2, … rounds, and returns the outcome of each. All but the last are
    /// [`Verdict::NoMap`], and so is the last if one more round would be past a limit.
    ///
    /// # Errors
    /// As for [`rounds(1)`](Self::rounds).
    pub fn fewest_rounds(&self) -> Result<Vec<Outcome>, Error> {
        let clock = Clock::new(self.time_limit);
        self.model.admit(self.task.processes(), 1)?;
        let round = runs::one_round(self.model, self.task.processes())?;
        let mut outcomes = vec![self.attempt(&round, 1, &clock)?];
        while let Some(Outcome {
            verdict: Verdict::NoMap(_),
            rounds,
            ..
        }) = outcomes.last()
        {
            match self.attempt(&round, rounds + 1, &clock) {
                Err(Error::TooLarge { .. }) => break,
                outcome => outcomes.push(outcome?),
            }
        }
        Ok(outcomes)
    }

    fn attempt(
        &self,
        round: &[Vec<Views>],
        rounds: usize,
        clock: &Clock,
    ) -> Result<Outcome, Error> {
        let (task, n) = (self.task, self.task.processes());
        self.model.admit(n, rounds)?;
        let facets = count_facets(task.input_vectors().len(), round.len(), rounds)?;
        let stage = |stage| {
            (self.on_progress)(Progress {
                rounds,
                facets,
                stage,
            })
        };
        let mut vertices = None;
        let mut decide = || {
            stage("listing the runs");
            let complex = ProtocolComplex::new(task, Runs::new(n, round, rounds, clock)?, clock)?;
            vertices = Some(complex.vertex_count());
            let values = match strategy::settle(&complex, clock, &stage)? {
                Finding::NoMap(argument) => return Ok(Verdict::NoMap(argument)),
                Finding::Values(values) => values,
            };
            stage("checking the map");
            let map = Map::new(task, self.model, rounds, complex.decisions(&values, clock)?);
            check::check(&map, task, clock)?;
            Ok(Verdict::Solvable(map))
        };
        let verdict = match decide() {
            Ok(verdict) => verdict,
            Err(Failure::Stopped(Stop::Time)) => Verdict::Unknown(Limit::Time),
            Err(Failure::Stopped(Stop::Memory)) => Verdict::Unknown(Limit::Memory),
            Err(Failure::Error(error)) => return Err(error),
        };
        Ok(Outcome {
            verdict,
            rounds,
            vertices,
            facets,
        })
    }
}

impl fmt::Debug for Search<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Search")
            .field("task", self.task)
            .field("model", &self.model)
            .field("time_limit", &self.time_limit)
            .finish_non_exhaustive()
    }
}
