//! The settings of a search.

use std::fmt;
use std::hash::Hash;
use std::time::Duration;

use super::exploration::Exploration;
use super::judge::Judge;
use super::limits::{Limits, Meter, Progress};
use super::{rounds, threads};
use crate::{Error, Model, Options, Task, admission};

/// Searches every run of a protocol, with `process(p)` as the initial state of process `p`.
///
/// The [module](mod@crate::explore) says what is covered, and [`Explorer`] sets the limits. A search
/// that finds a failure or is cut short is still `Ok`. Call [`Exploration::check`] for the verdict.
///
/// # Errors
///
/// The options are out of range, the model cannot be explored, or the protocol was seen not to be
/// deterministic, or to have equal states that act differently.
pub fn explore<P>(
    options: &Options,
    process: impl FnMut(usize) -> P,
) -> Result<Exploration<P>, Error>
where
    P: Task<Value: Eq + Hash, Output: Eq + Hash> + Eq + Hash,
{
    Explorer::new(options).explore(process)
}

/// A search with settings of your own, or one that reports its progress.
#[must_use]
pub struct Explorer<'a> {
    options: &'a Options,
    overlapping: bool,
    limits: Limits,
    listener: Box<dyn FnMut(Progress) + 'a>,
}

impl<'a> Explorer<'a> {
    /// The highest limit of memory, 16 GiB. It keeps the numbers of states and moves within 32 bits.
    pub const MAX_MEMORY: u64 = 16 << 30;

    /// A search that gives up after 2 GiB of memory, five minutes, or as many states as the options'
    /// [budget](Options::with_budget) has steps, which is ten million by default.
    ///
    /// Of the other options it heeds the model, n, k, the number stalled and the contention. The
    /// rest choose among runs, and a search takes them all.
    pub fn new(options: &'a Options) -> Self {
        Self {
            options,
            overlapping: false,
            limits: Limits {
                states: options.budget,
                bytes: 2 << 30,
                time: Duration::from_secs(300),
            },
            listener: Box::new(|_| {}),
        }
    }

    /// Lets other processes take steps between a proposal and its answer, so that two can each get
    /// the other's value. The k-set objects of `threads` and `k-concurrent` never do that, and by
    /// default a proposal is atomic. Those that Algorithm 2 builds do, so in `rk` this changes nothing.
    pub fn with_overlapping_proposals(mut self, overlapping: bool) -> Self {
        self.overlapping = overlapping;
        self
    }

    /// Gives up if there are more states than this.
    pub fn with_max_states(mut self, states: u64) -> Self {
        self.limits.states = states;
        self
    }

    /// Gives up when more bytes than this, or than [`MAX_MEMORY`](Self::MAX_MEMORY), are in use.
    /// What the protocol's states and values own on the heap is estimated from how much they hash.
    pub fn with_max_memory(mut self, bytes: u64) -> Self {
        self.limits.bytes = bytes.min(Self::MAX_MEMORY);
        self
    }

    /// Looks for no more states after this long. It cannot stop a method of the protocol that hangs.
    pub fn with_max_time(mut self, time: Duration) -> Self {
        self.limits.time = time;
        self
    }

    /// Calls `listener` at the start, and then about ten times a second.
    pub fn with_progress(mut self, listener: impl FnMut(Progress) + 'a) -> Self {
        self.listener = Box::new(listener);
        self
    }

    /// Searches as [`explore`] does.
    ///
    /// # Errors
    ///
    /// As for [`explore`].
    pub fn explore<P>(self, process: impl FnMut(usize) -> P) -> Result<Exploration<P>, Error>
    where
        P: Task<Value: Eq + Hash, Output: Eq + Hash> + Eq + Hash,
    {
        self.admit()?;
        let inputs: Vec<P> = (0..self.options.processes()).map(process).collect();
        self.search(&inputs)
    }

    fn search<P>(mut self, inputs: &[P]) -> Result<Exploration<P>, Error>
    where
        P: Task<Value: Eq + Hash, Output: Eq + Hash> + Eq + Hash,
    {
        let judge = Judge {
            options: self.options,
            inputs,
            outputs: Default::default(),
        };
        let meter = Meter::start(self.limits, &mut self.listener);
        let (findings, counterexample) = if self.options.model.has_rk_rounds() {
            rounds::explore(&judge, meter)?
        } else {
            threads::explore(&judge, self.overlapping, meter)?
        };
        let outputs = |ids: &Vec<_>| ids.iter().filter_map(|&id| judge.output(id)).collect();
        Ok(Exploration {
            progress: findings.progress,
            counterexample,
            limit: findings.limit,
            outputs: findings.outcomes.iter().map(outputs).collect(),
            checks: findings.checks,
            most_steps: findings.most_steps,
        })
    }

    /// What the protocol [needs](crate::Needs) is not asked, so that a search can show why it does.
    fn admit(&self) -> Result<(), Error> {
        let (options, model) = (self.options, self.options.model);
        if model.explored_as() == model {
            return admission::validate(options);
        }
        let other = if options.concurrency() < options.processes() {
            Model::KConcurrent
        } else {
            model.explored_as()
        };
        let sizes = match options.processes() {
            processes if processes == options.n => String::new(),
            processes => format!(" with n = {processes}"),
        };
        Err(Error::options(format!(
            "{model} cannot be explored, because the states of its simulation are far too many; \
             explore {other}{sizes}, which gives a protocol every run that {model} can"
        )))
    }
}

impl fmt::Debug for Explorer<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Explorer")
            .field("options", self.options)
            .field("overlapping", &self.overlapping)
            .field("limits", &self.limits)
            .finish_non_exhaustive()
    }
}
