//! A run of one object: trial after trial, until it has had its time and its evidence.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::{Duration, Instant};

use rand::{RngExt, SeedableRng};

use super::findings::{Blocking, Findings, missing_evidence};
use super::object::Object;
use super::{Random, Setting};
use crate::error::require;
use crate::inject::Places;
use crate::{Error, Trial};

/// A run is many short trials, so that histories stay small and are checked as it goes.
const TRIAL_TIME: Duration = Duration::from_millis(100);
/// Many threads take long to start, so their trials are longer.
const TRIAL_TIME_PER_THREAD: Duration = Duration::from_millis(10);
/// Where blocking is allowed, each blocked stall costs this long.
const BRIEF_PATIENCE: Duration = Duration::from_millis(30);

/// Runs one [`Object`] on real threads under stalls, and checks what it returns. Most of its trials
/// are [guided](Trial::guided).
///
/// Install [`Allocator`](crate::Allocator) first: the workloads allocate, and so do some objects.
#[derive(Clone, Debug)]
#[must_use]
pub struct Stress {
    threads: usize,
    stalled: usize,
    k: usize,
    duration: Duration,
    overtime: Duration,
    seed: u64,
    /// How long a thread may go without progress before that is a violation.
    pub(super) timeout: Duration,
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
            overtime: Duration::from_secs(30),
            seed: 0,
            timeout: Duration::from_secs(10),
        })
    }

    /// The time after which no further trial begins, but for [`overtime`](Self::overtime). There is
    /// always one.
    pub fn duration(self, duration: Duration) -> Self {
        Self { duration, ..self }
    }

    /// How much longer a run may go on while it has
    /// [too little evidence](Findings::too_little_evidence). The default is 30 s.
    ///
    /// It needs 5 stalls inside an operation for each thread and 30 in all, and checked operations
    /// that overlap. [`Object::Mutex`] must be seen to block.
    pub fn overtime(self, overtime: Duration) -> Self {
        Self { overtime, ..self }
    }

    /// Seeds the inputs and the stalls. The interleaving is still up to the machine.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Whether `object` is allowed to block with this many threads frozen.
    #[must_use]
    pub fn may_block(&self, object: Object) -> bool {
        self.blocking(object) != Blocking::Never
    }

    fn blocking(&self, object: Object) -> Blocking {
        match object {
            Object::Gate if self.stalled >= self.k => Blocking::Allowed,
            Object::Mutex if self.stalled > 0 => Blocking::Expected,
            _ => Blocking::Never,
        }
    }

    /// Stresses `object`. Between trials, when nobody is frozen, `progress` gets the findings so far.
    ///
    /// # Errors
    ///
    /// If stalls cannot be injected here. A fault of the object is a [`Findings::violation`].
    pub fn run(
        &self,
        object: Object,
        mut progress: impl FnMut(&Findings),
    ) -> Result<Findings, Error> {
        self.run_until(object, |findings| {
            progress(findings);
            ControlFlow::Continue(())
        })
    }

    /// Like [`run`](Self::run), but `progress` can end the run.
    ///
    /// # Errors
    ///
    /// As for [`run`](Self::run).
    pub fn run_until(
        &self,
        object: Object,
        mut progress: impl FnMut(&Findings) -> ControlFlow<()>,
    ) -> Result<Findings, Error> {
        require(
            cfg!(not(loom)),
            format_args!("in a loom build, stallfree's objects cannot run on real threads"),
        )?;
        let workload = |setting: &Setting| object.run(setting);
        self.repeat(&workload, self.blocking(object), &mut progress)
    }

    pub(super) fn repeat(
        &self,
        workload: &dyn Fn(&Setting) -> Result<Findings, Error>,
        blocking: Blocking,
        progress: &mut dyn FnMut(&Findings) -> ControlFlow<()>,
    ) -> Result<Findings, Error> {
        let (threads, stalled, timeout) = (self.threads, self.stalled, self.timeout);
        let start = Instant::now();
        let mut random = Random::seed_from_u64(self.seed);
        let mut total = Findings::default();
        let places = Arc::new(Places::new());
        for number in 0_u64.. {
            let seed = random.random();
            let mut trial = self.trial(blocking).seed(seed).sharing(places.clone());
            // Plain stalls land where the time goes, and their threads race at full speed.
            if !matches!(number % 8, 0 | 1 | 5) {
                trial = trial.guided();
            }
            // Overtime is for gathering stalls, so its trials are whole and have many.
            if number == 0 || start.elapsed() < self.duration {
                trial = trial.duration(self.trial_time().min(self.duration));
                if number % 4 == 1 {
                    trial = trial.stall_until_end();
                }
            }
            match workload(&Setting {
                trial,
                threads,
                k: self.k,
                number,
            }) {
                Ok(findings) => total.absorb(findings),
                Err(fault @ (Error::Hung { .. } | Error::Panicked { .. })) => total.fail(fault),
                Err(error) => return Err(error),
            }
            if total.counts.blocked_stalls > 0 && blocking == Blocking::Never {
                total.fail(format_args!(
                    "blocked: a thread did no operation in {timeout:?} with {stalled} frozen"
                ));
            }
            total.too_little_evidence = missing_evidence(&total, (threads, stalled), blocking);
            let limit = match total.too_little_evidence {
                Some(_) => self.duration.saturating_add(self.overtime),
                None => self.duration,
            };
            if progress(&total).is_break() || total.violation.is_some() || start.elapsed() >= limit
            {
                break;
            }
        }
        Ok(total)
    }

    fn trial_time(&self) -> Duration {
        TRIAL_TIME.max(TRIAL_TIME_PER_THREAD * self.threads as u32)
    }

    fn trial(&self, blocking: Blocking) -> Trial {
        let patience = match blocking {
            Blocking::Never => self.timeout,
            // Only on Linux can a trial tell who waits for a core. Elsewhere, let each have had one.
            _ if cfg!(not(target_os = "linux")) => {
                BRIEF_PATIENCE + Duration::from_millis(5) * self.threads as u32
            }
            Blocking::Allowed | Blocking::Expected => BRIEF_PATIENCE,
        };
        Trial::new()
            .stalled(self.stalled)
            .duration(self.trial_time())
            .gap(Duration::from_micros(20)..=Duration::from_micros(500))
            .stall_time(Duration::from_micros(20)..=Duration::from_millis(2))
            .patience(patience)
            .hang_timeout(self.timeout)
    }
}
