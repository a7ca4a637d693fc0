//! Ready-made workloads for stallfree's own objects: what `stallfree stress` runs.

mod agreements;
mod long_lived;
mod object;
mod recorder;
mod relay;
mod tasks;
#[cfg(all(test, unix))]
mod tests;

use std::time::{Duration, Instant};

use rand::rngs::Xoshiro256PlusPlus as Random;
use rand::{RngExt, SeedableRng};

pub use object::Object;

use crate::check::Violation;
use crate::error::require;
use crate::{Counts, Error, Trial};

/// A run is many short trials, so that histories stay small and are checked as it goes.
const TRIAL_TIME: Duration = Duration::from_millis(100);

/// Runs one [`Object`] on real threads under stalls, and checks what it returns.
///
/// Install [`Allocator`](crate::Allocator) first: the workloads allocate, and so do some objects.
#[derive(Clone, Debug)]
#[must_use]
pub struct Stress {
    threads: usize,
    stalled: usize,
    k: usize,
    duration: Duration,
    seed: u64,
    /// How long a thread may go without progress before that is a violation.
    timeout: Duration,
}

/// What a [`Stress`] run found. It stops at the first violation.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
#[must_use]
pub struct Findings {
    /// Stalls and operations, summed over the trials that ended.
    pub counts: Counts,
    /// Operations whose results went through a checker. Long histories are sampled.
    pub checked: u64,
    /// Checked operations during which another began or ended on the same object.
    pub contended: u64,
    /// A wrong result, a panic, a hang, or a blocked thread where none may be.
    pub violation: Option<Violation>,
}

/// What a workload needs for one trial.
struct Setting {
    trial: Trial,
    threads: usize,
    k: usize,
    seed: u64,
}

impl Stress {
    /// A run of 1 s with seed 0, on `threads` threads of which `stalled` are frozen at a time. `k`
    /// is for the k-set and k-simultaneous objects and the gate.
    ///
    /// # Errors
    ///
    /// Unless `stalled` < `threads` ≤ [`stallfree::MAX_PROCESSES`] and 1 ≤ `k` ≤ `threads`.
    pub fn new(threads: usize, stalled: usize, k: usize) -> Result<Self, Error> {
        let most = stallfree::MAX_PROCESSES;
        require(
            (1..=most).contains(&threads),
            format_args!("threads must be 1 to {most}, not {threads}"),
        )?;
        Trial::new().stalled(stalled).validate(threads)?;
        require(
            (1..=threads).contains(&k),
            format_args!("k must be 1 to the number of threads ({threads}), not {k}"),
        )?;
        Ok(Self {
            threads,
            stalled,
            k,
            duration: Duration::from_secs(1),
            seed: 0,
            timeout: Duration::from_secs(10),
        })
    }

    /// The time after which no further trial begins. There is always one.
    pub fn duration(self, duration: Duration) -> Self {
        Self { duration, ..self }
    }

    /// Seeds the inputs and the stalls. The interleaving is still up to the machine.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Whether `object` is allowed to block with this many threads frozen.
    #[must_use]
    pub fn may_block(&self, object: Object) -> bool {
        match object {
            Object::Gate => self.stalled >= self.k,
            Object::Mutex => self.stalled > 0,
            _ => false,
        }
    }

    /// Stresses `object`. Between trials, when nobody is frozen, `progress` gets the findings so far.
    ///
    /// # Errors
    ///
    /// If stalls cannot be injected here. A fault of the object is a [`Findings::violation`].
    pub fn run(&self, object: Object, progress: impl FnMut(&Findings)) -> Result<Findings, Error> {
        self.repeat(object.workload(), self.may_block(object), progress)
    }

    fn repeat(
        &self,
        workload: impl Fn(&Setting) -> Result<Findings, Error>,
        may_block: bool,
        mut progress: impl FnMut(&Findings),
    ) -> Result<Findings, Error> {
        let start = Instant::now();
        let mut random = Random::seed_from_u64(self.seed);
        let mut total = Findings::default();
        for number in 0_u64.. {
            match workload(&self.setting(number, random.random(), may_block)) {
                Ok(findings) => total.absorb(findings),
                Err(fault @ (Error::Hung { .. } | Error::Panicked { .. })) => total.fail(fault),
                Err(error) => return Err(error),
            }
            if total.counts.blocked_stalls > 0 && !may_block {
                let (timeout, stalled) = (self.timeout, self.stalled);
                total.fail(format_args!(
                    "blocked: a thread did no operation in {timeout:?} with {stalled} frozen"
                ));
            }
            progress(&total);
            if total.violation.is_some() || start.elapsed() >= self.duration {
                break;
            }
        }
        Ok(total)
    }

    fn setting(&self, number: u64, seed: u64, may_block: bool) -> Setting {
        let Self { threads, k, .. } = *self;
        // Where blocking is expected, wait only until each thread should have had a core.
        let brief = Duration::from_millis(30 + 5 * threads as u64);
        let mut trial = Trial::new()
            .stalled(self.stalled)
            .seed(seed)
            .duration(TRIAL_TIME.min(self.duration))
            .gap(Duration::from_micros(20)..=Duration::from_micros(500))
            .stall_time(Duration::from_micros(20)..=Duration::from_millis(2))
            .patience(if may_block { brief } else { self.timeout })
            .hang_timeout(self.timeout);
        if number % 4 == 1 {
            trial = trial.stall_until_end();
        }
        Setting {
            trial,
            threads,
            k,
            seed,
        }
    }
}

impl Findings {
    fn absorb(&mut self, other: Self) {
        self.counts += other.counts;
        self.checked += other.checked;
        self.contended += other.contended;
        self.violation = self.violation.take().or(other.violation);
    }

    fn fail(&mut self, property: impl std::fmt::Display) {
        self.violation
            .get_or_insert_with(|| Violation::new(property, None::<&str>));
    }

    fn count<O>(&mut self, event: &crate::history::Event<O>) {
        self.checked += 1;
        self.contended += u64::from(event.end() - event.invoked > 1);
    }
}

impl Setting {
    /// One generator for each thread.
    fn generators(&self) -> impl Iterator<Item = Random> + use<> {
        let mut parent = Random::seed_from_u64(!self.seed);
        (0..self.threads).map(move |_| Random::from_rng(&mut parent))
    }
}
