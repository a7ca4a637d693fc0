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

use super::plan::Plan;
use super::report::Counts;
use super::right_of_way::RightOfWay;
use super::signal;
use super::target::Target;
use super::watch::{FAIR_TIME, Watch};
use super::worker::Shared;
use crate::Error;

/// Counted in delivered signals, not in time, so that aiming works as well on a busy machine.
const AIMING_TRIES: u32 = 2000;
/// A chosen thread that has no core takes no signal. After this long, any other candidate may take
/// its place; waiting for it instead gives far fewer stalls.
const WAIT_FOR_CHOSEN: Duration = Duration::from_millis(1);
/// Where threads give way to the chosen one, a further candidate is asked only this often, since
/// those that are asked do not give way.
const WAIT_FOR_EACH: Duration = Duration::from_millis(20);
/// Between looks at something that is about to happen.
const SHORT_NAP: Duration = Duration::from_micros(50);
/// Between looks at something that is late.
const MEDIUM_NAP: Duration = Duration::from_micros(500);
/// Between looks at whether to end early. Each look takes a core from a worker.
const LONG_NAP: Duration = Duration::from_millis(5);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Verdict {
    Passed,
    Blocked,
    Unjudged,
}

pub(super) struct Controller<'a> {
    plan: &'a Plan,
    shared: &'a Shared,
    threads: &'a [JoinHandle<()>],
    random: Xoshiro256PlusPlus,
    /// Threads that may be frozen. The first `plan.stalled` are chosen for this cycle.
    candidates: Vec<usize>,
    /// One for each thread that was active when the current stall landed.
    watches: Vec<Watch<'a>>,
    /// Whether any stall so far has had a thread to block.
    witnessed: bool,
    start: Instant,
    counts: Counts,
}

impl<'a> Controller<'a> {
    pub(super) fn new(plan: &'a Plan, shared: &'a Shared, threads: &'a [JoinHandle<()>]) -> Self {
        Self {
            plan,
            shared,
            threads,
            random: Xoshiro256PlusPlus::seed_from_u64(plan.seed),
            candidates: plan.victims.clone().unwrap_or(0..threads.len()).collect(),
            watches: Vec::with_capacity(threads.len()),
            witnessed: false,
            start: Instant::now(),
            counts: Counts::default(),
        }
    }

    pub(super) fn run(mut self) -> Result<Counts, Error> {
        self.shared.start.get_or_init(|| true);
        if self.plan.stalled == 0 {
            self.rest(self.plan.duration);
            return Ok(self.counts);
        }
        for cycle in 0_u64.. {
            let gap = self.random.random_range(self.plan.gap.clone());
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
            if self.plan.stall_time.is_none() {
                break;
            }
        }
        let victims_returned = self.counts.stalls == 0;
        (self.witnessed.then_some(self.counts)).ok_or(Error::NoStall { victims_returned })
    }

    /// Leaves `plan.stalled` threads frozen, or fewer if the rest have returned.
    fn freeze(&self, cycle: u64) -> Result<(), Error> {
        let stalled = self.plan.stalled;
        let tries = if cycle.is_multiple_of(2) {
            AIMING_TRIES
        } else {
            0
        };
        let count =
            |is: fn(&Target) -> bool| self.candidates().filter(|(_, target)| is(target)).count();
        let start = Instant::now();
        let signal_until_landed = |may_aim: &dyn Fn() -> bool| {
            let pause = pause(self.shared);
            poll(self.plan.hang_timeout, SHORT_NAP, pause, || {
                let frozen = count(Target::is_frozen);
                if frozen >= stalled || frozen + count(Target::is_finished) == self.candidates.len()
                {
                    return true;
                }
                let unfinished = self
                    .candidates()
                    .filter(|(_, target)| !target.is_finished());
                for (thread, target) in unfinished.take(self.widen(start.elapsed())) {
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

    /// How many candidates to ask, when a freeze has not landed for `waited`.
    fn widen(&self, waited: Duration) -> usize {
        let stalled = self.plan.stalled;
        match self.shared.right_of_way {
            Some(_) => stalled + waited.div_duration_f64(WAIT_FOR_EACH) as usize,
            None if waited < WAIT_FOR_CHOSEN => stalled,
            None => usize::MAX,
        }
    }

    fn hold(&mut self) {
        let length = match self.plan.stall_time.clone() {
            Some(range) => self.random.random_range(range).min(self.plan.duration),
            None => self.plan.duration,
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
        let active = (self.shared.targets.iter()).filter(|target| target.is_active());
        self.watches.clear();
        (self.watches).extend(active.map(|target| Watch::begin(target)));
        self.shared.stall_in_progress.store(true, Relaxed);
        let verdict = self.watch(length);
        // Ask first, since a thread may return as soon as it sees the stall end.
        let tested = verdict == Verdict::Blocked || self.watches.iter().any(Watch::was_tested);
        self.shared.stall_in_progress.store(false, Relaxed);
        self.witnessed |= tested;
        let verdict = if tested { verdict } else { Verdict::Unjudged };
        let stalls_if = |wanted| if verdict == wanted { stalls } else { 0 };
        self.counts += Counts {
            operations: 0,
            operations_during_stall: self.watches.iter().map(Watch::operations).sum(),
            stalls,
            stalls_inside_operation: inside,
            blocked_stalls: stalls_if(Verdict::Blocked),
            unjudged_stalls: stalls_if(Verdict::Unjudged),
        };
    }

    /// Watches the other threads through a stall of `length`, and for as long after as it takes.
    fn watch(&mut self, length: Duration) -> Verdict {
        let (start, patience) = (Instant::now(), self.plan.patience);
        // A thread can also get stuck and come free again, as when a lock has a timeout.
        let limit = if patience.is_zero() { length } else { patience }.max(FAIR_TIME);
        let mut was_stuck = false;
        poll(length, LONG_NAP, sleeper(self.shared), || {
            for watch in &mut self.watches {
                was_stuck |= watch.is_stuck_for(limit);
            }
            self.ends_early()
        });
        if was_stuck {
            Verdict::Blocked
        } else if !patience.is_zero() {
            self.call_the_roll()
        } else {
            let half = start.elapsed() / 2;
            match (self.watches.iter_mut()).any(|watch| watch.seems_stuck_for(half)) {
                true => Verdict::Blocked,
                false => Verdict::Unjudged,
            }
        }
    }

    /// Waits for one more operation from each thread. What it did earlier in the stall does not
    /// show that it can still go on.
    fn call_the_roll(&mut self) -> Verdict {
        let patience = self.plan.patience;
        self.watches.iter().for_each(Watch::ask_for_an_operation);
        let (mut stuck, mut waiting) = (false, false);
        let mut all_heard_from = || {
            (stuck, waiting) = (false, false);
            for watch in &mut self.watches {
                if watch.target.owes_an_operation() {
                    let is_stuck = watch.is_stuck_for(patience);
                    stuck |= is_stuck;
                    waiting |= !is_stuck;
                }
            }
            // A thread that waits for a core may hold what a stuck one needs.
            !waiting
        };
        let pause = pause(self.shared);
        if !poll(MEDIUM_NAP, SHORT_NAP, pause, &mut all_heard_from) {
            let limit = patience.saturating_add(self.plan.hang_timeout);
            poll(limit, MEDIUM_NAP, pause, all_heard_from);
        }
        match (stuck, waiting) {
            (true, _) => Verdict::Blocked,
            (false, true) => Verdict::Unjudged,
            (false, false) => Verdict::Passed,
        }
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

    fn rest(&self, length: Duration) {
        poll(length, LONG_NAP, sleeper(self.shared), || self.ends_early());
    }

    fn time_left(&self) -> Duration {
        self.plan.duration.saturating_sub(self.start.elapsed())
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

/// A sleep after which the controller can count on a core.
fn sleeper(shared: &Shared) -> impl Fn(Duration) {
    |nap| {
        if let Some(right_of_way) = &shared.right_of_way {
            right_of_way.claim_after(nap);
        }
        thread::sleep(nap);
    }
}

/// A sleep in which the threads that the controller waits for can count on a core.
fn pause(shared: &Shared) -> impl Fn(Duration) + Copy {
    move |nap| {
        shared.right_of_way.iter().for_each(RightOfWay::claim_now);
        thread::sleep(nap);
    }
}

/// Naps until `done`, or until `limit` has passed. Returns which.
fn poll(
    limit: Duration,
    nap: Duration,
    sleep: impl Fn(Duration),
    mut done: impl FnMut() -> bool,
) -> bool {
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
        sleep(nap.min(left));
    }
}
