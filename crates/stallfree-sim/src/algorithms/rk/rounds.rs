//! The one interface to rounds of R_k.

use std::fmt;
use std::sync::Arc;

use stallfree_topology::{Rk, Schedule};

use super::supply::{Step, Supply};
use super::{View, adversary, gate, gate_in_steps, tower};
use crate::{Error, Model, Options, Scheduler};

/// Where rounds of R_k come from.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Source {
    /// Two immediate snapshots behind the k-concurrency gate. It is quick, but k threads frozen
    /// inside the gate block all others.
    Gate,
    /// Two immediate snapshots in a k-concurrent run that is simulated from k-set objects, as in
    /// [`Model::KSetToKConcurrent`]. No thread ever waits for another.
    SetObjects,
    /// The same on [adversarial](Options::with_adversarial_objects) k-set objects with this seed.
    AdversarialSetObjects(u64),
    /// An adversary that plays the facets of [`Rk::sample`] with this seed. It ends a round only
    /// when every handle has proposed or been dropped, so each needs a thread of its own.
    Seed(u64),
    /// The same adversary, playing this schedule.
    Schedule(Schedule),
}

/// One process's handle on an endless series of rounds of R_k. The [module](crate::rk) has an example.
///
/// Dropping it leaves for good, which to the others looks like coming last in every later round.
/// (Under same-carrier contention, that can take a scheduled facet out of R_k.)
/// Under [`Source::Gate`] and [`Source::SetObjects`] a handle that stays behind keeps every round
/// from its own on, so memory grows until it moves or is dropped.
pub struct RkRounds<T> {
    process: usize,
    rounds: u64,
    pub(crate) supply: Box<dyn Supply<T>>,
}

impl<T: Send + Sync + 'static> RkRounds<T> {
    /// Makes the series, and returns the handle of each process of `rk`, in order.
    ///
    /// # Errors
    ///
    /// If the source is a schedule of another complex.
    pub fn new(rk: &Rk, source: Source) -> Result<Vec<Self>, Error> {
        let options = Options::new(Model::Tower, rk.processes(), rk.k());
        Self::with_objects(rk, source, &options)
    }

    /// Takes the kind of k-set object and the scheduler from `options`.
    pub(crate) fn with_objects(
        rk: &Rk,
        source: Source,
        options: &Options,
    ) -> Result<Vec<Self>, Error> {
        Ok(match source {
            Source::Gate
                if options.scheduler != Scheduler::Os
                    && rk.processes() <= gate_in_steps::MAX_PROCESSES =>
            {
                Self::over(gate_in_steps::supplies(rk))
            }
            Source::Gate => Self::over(gate::supplies(rk)),
            Source::SetObjects => Self::over(tower::supplies(options)),
            Source::AdversarialSetObjects(seed) => {
                let options = options.clone().with_adversarial_objects(true);
                Self::over(tower::supplies(&options.with_seed(seed)))
            }
            Source::Seed(seed) => Self::over(adversary::supplies(rk, rk.sample(seed))),
            Source::Schedule(schedule) if schedule.rk() == rk => {
                let facets = (0..).map(move |round| schedule.facet(round).clone());
                Self::over(adversary::supplies(rk, facets))
            }
            Source::Schedule(schedule) => {
                let reason = format!(
                    "the schedule is of {}, but the run is of {rk}",
                    schedule.rk()
                );
                return Err(Error::options(reason));
            }
        })
    }

    fn over(supplies: Vec<impl Supply<T> + 'static>) -> Vec<Self> {
        let handle = |(process, supply)| Self {
            process,
            rounds: 0,
            supply: Box::new(supply),
        };
        supplies.into_iter().enumerate().map(handle).collect()
    }
}

impl<T> RkRounds<T> {
    /// The process that this handle belongs to.
    #[must_use]
    pub fn process(&self) -> usize {
        self.process
    }

    /// How many rounds it has completed.
    #[must_use]
    pub fn rounds(&self) -> u64 {
        self.rounds
    }

    /// Takes the next round with this value. Whether that can wait depends on the [`Source`].
    ///
    /// # Errors
    ///
    /// [`Error::Object`] if a shared object refuses an operation.
    pub fn propose(&mut self, value: T) -> Result<View<T>, Error> {
        self.propose_pausing(value, || {})
    }

    /// Like [`propose`](Self::propose), and calls `pause` before each operation on a shared object,
    /// so that a test can stall the thread in the middle of a round.
    ///
    /// # Errors
    ///
    /// As for [`propose`](Self::propose).
    pub fn propose_pausing(&mut self, value: T, mut pause: impl FnMut()) -> Result<View<T>, Error> {
        self.supply.begin(Arc::new(value))?;
        loop {
            pause();
            self.supply.wait();
            if let Step::Done(view) = self.step()? {
                return Ok(view);
            }
        }
    }

    pub(crate) fn step(&mut self) -> Result<Step<T>, Error> {
        let step = self.supply.step()?;
        self.rounds += u64::from(matches!(step, Step::Done(_)));
        Ok(step)
    }
}

impl<T> fmt::Debug for RkRounds<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RkRounds")
            .field("process", &self.process)
            .field("rounds", &self.rounds)
            .finish_non_exhaustive()
    }
}
