//! The cycle of freezing, watching and thawing.
//!
//! Nothing here allocates or locks after `new`. Whatever a frozen thread holds, even the allocator's
//! lock, the controller lives to thaw it.

use std::sync::atomic::Ordering::Relaxed;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};

use super::report::Counts;
use super::signal;
use super::target::Target;
use super::trial::Trial;
use super::worker::Shared;
use crate::Error;

/// Counted in delivered signals, not in time, so that aiming works as well on a busy machine.
const AIMING_TRIES: u32 = 2000;
/// A chosen thread that has no core takes no signal. After this long, any other candidate may take
/// its place; waiting for it instead gives far fewer stalls when threads outnumber cores.
const WAIT_FOR_CHOSEN: Duration = Duration::from_millis(1);
/// Between looks at something that is about to happen.
const SHORT_NAP: Duration = Duration::from_micros(50);
/// Between looks at whether to end early. Each look takes a core from a worker.
const LONG_NAP: Duration = Duration::from_millis(5);

pub(super) struct Controller<'a> {
    trial: &'a Trial,
    shared: &'a Shared,
    threads: &'a [JoinHandle<()>],
    random: Xoshiro256PlusPlus,
    /// Threads that may be frozen. The first `trial.stalled` are chosen for this cycle.
    candidates: Vec<usize>,
    /// For each thread, the operations that it had started when the stall landed.
    baseline: Vec<u64>,
    start: Instant,
    counts: Counts,
}

impl<'a> Controller<'a> {
    pub(super) fn new(trial: &'a Trial, shared: &'a Shared, threads: &'a [JoinHandle<()>]) -> Self {
        Self {
            trial,
            shared,
            threads,
            random: Xoshiro256PlusPlus::seed_from_u64(trial.seed),
            candidates: trial.victims.clone().unwrap_or(0..threads.len()).collect(),
            baseline: vec![0; threads.len()],
            start: Instant::now(),
            counts: Counts::default(),
        }
    }

    pub(super) fn run(mut self) -> Result<Counts, Error> {
        if self.trial.stalled == 0 {
            self.rest(self.trial.duration);
            return Ok(self.counts);
        }
        for cycle in 0_u64.. {
            let gap = self.random.random_range(self.trial.gap.clone());
            self.rest(gap.min(self.time_left()));
            if cycle > 0 && self.is_over() {
                break;
            }
            self.candidates.shuffle(&mut self.random);
            let landed = self.freeze(cycle);
            if landed.is_ok() {
                self.hold();
            }
            self.thaw_all_but(0);
            landed?;
            if self.trial.stall_time.is_none() {
                break;
            }
        }
        Ok(self.counts)
    }

    /// Leaves `trial.stalled` threads frozen, or fewer if the rest have returned.
    fn freeze(&self, cycle: u64) -> Result<(), Error> {
        let stalled = self.trial.stalled;
        let tries = if cycle.is_multiple_of(2) {
            AIMING_TRIES
        } else {
            0
        };
        let count =
            |is: fn(&Target) -> bool| self.candidates().filter(|(_, target)| is(target)).count();
        let start = Instant::now();
        let signal_until_landed = |may_aim: &dyn Fn() -> bool| {
            poll(self.trial.hang_timeout, SHORT_NAP, || {
                let frozen = count(Target::is_frozen);
                if frozen >= stalled || frozen + count(Target::is_finished) == self.candidates.len()
                {
                    return true;
                }
                let asked = if start.elapsed() < WAIT_FOR_CHOSEN {
                    stalled
                } else {
                    usize::MAX
                };
                for (thread, target) in self.candidates().take(asked) {
                    target.want(tries);
                    if !may_aim() {
                        target.stop_aiming();
                    }
                    if target.is_wanted() {
                        signal::send(&self.threads[thread]);
                    }
                }
                false
            })
        };
        // Running out of time while aiming is no fault of a thread's.
        let landed = signal_until_landed(&|| cycle == 0 || !self.is_over())
            || signal_until_landed(&|| false);
        let deaf = self
            .candidates()
            .find(|(_, target)| !landed && target.is_wanted());
        self.thaw_all_but(stalled);
        deaf.map_or(Ok(()), |(thread, _)| Err(Error::Unresponsive { thread }))
    }

    fn hold(&mut self) {
        let length = match self.trial.stall_time.clone() {
            Some(range) => self.random.random_range(range).min(self.trial.duration),
            None => self.trial.duration,
        };
        let frozen = || self.candidates().filter(|(_, target)| target.is_frozen());
        let stalls = frozen().count() as u64;
        let inside = frozen()
            .filter(|(_, target)| target.is_inside_operation())
            .count() as u64;
        if stalls == 0 {
            // The victims have returned. The others still get their time.
            return self.rest(length);
        }
        for (started, target) in self.baseline.iter_mut().zip(&self.shared.targets) {
            *started = target.operations_started();
        }
        self.shared.stall_in_progress.store(true, Relaxed);
        self.rest(length);
        let all_got_on = poll(self.trial.patience, 4 * SHORT_NAP, || {
            self.progress()
                .all(|(target, done)| done > 0 || target.is_frozen() || target.is_finished())
        });
        self.shared.stall_in_progress.store(false, Relaxed);
        self.counts += Counts {
            operations: 0,
            operations_during_stall: self.progress().map(|(_, done)| done).sum(),
            stalls,
            stalls_inside_operation: inside,
            blocked_stalls: if all_got_on { 0 } else { stalls },
        };
    }

    /// Also withdraws every request that has not landed.
    fn thaw_all_but(&self, mut keep: usize) {
        for (thread, target) in self.candidates() {
            if keep > 0 && target.is_frozen() {
                keep -= 1;
            } else if target.release() {
                signal::send(&self.threads[thread]);
            }
        }
    }

    fn candidates(&self) -> impl Iterator<Item = (usize, &Target)> {
        (self.candidates.iter()).map(|&thread| (thread, &*self.shared.targets[thread]))
    }

    /// For each thread, the whole operations that it has done since the stall landed.
    fn progress(&self) -> impl Iterator<Item = (&Target, u64)> {
        let threads = self.shared.targets.iter().zip(&self.baseline);
        threads.map(|(target, &before)| {
            (
                &**target,
                target.operations_completed().saturating_sub(before),
            )
        })
    }

    fn rest(&self, length: Duration) {
        poll(length, LONG_NAP, || self.ends_early());
    }

    fn time_left(&self) -> Duration {
        self.trial.duration.saturating_sub(self.start.elapsed())
    }

    fn is_over(&self) -> bool {
        self.time_left().is_zero() || self.ends_early()
    }

    fn ends_early(&self) -> bool {
        self.shared.stop_requested.load(Relaxed)
            || self
                .shared
                .targets
                .iter()
                .all(|target| target.is_finished())
    }
}

/// Naps until `done`, or until `limit` has passed. Returns which.
fn poll(limit: Duration, nap: Duration, mut done: impl FnMut() -> bool) -> bool {
    let start = Instant::now();
    loop {
        // Read first, so that the last look is taken after the limit.
        let left = limit.saturating_sub(start.elapsed());
        if done() {
            return true;
        }
        if left.is_zero() {
            return false;
        }
        thread::sleep(nap.min(left));
    }
}
