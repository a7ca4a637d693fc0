//! Seeded stalls, measured in the steps that other threads take meanwhile.
//!
//! A round is far shorter than a time slice, so threads that are left alone run one after another.
//! Nothing here carries data between processes: it only holds a thread back.

use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use rand::rngs::Xoshiro256PlusPlus as Rng;
use rand::{RngExt, SeedableRng};

/// The tick at which frozen threads go on. The clock jumps there when no other thread is left.
const THAW: u64 = 1 << 40;

/// Threads that have not finished after so many ticks are taken to wait for a frozen one.
const PATIENCE: u64 = 2_000_000;

pub(super) struct Stalls {
    state: Mutex<State>,
    /// One for each process.
    bells: Vec<Condvar>,
}

struct State {
    tick: u64,
    running: usize,
    /// When each stalled process goes on.
    until: Vec<Option<u64>>,
    thawed: bool,
    stuck: bool,
}

impl Stalls {
    pub(super) fn new(n: usize) -> Self {
        let state = State {
            tick: 0,
            running: 0,
            until: vec![None; n],
            thawed: false,
            stuck: false,
        };
        Self {
            state: Mutex::new(state),
            bells: (0..n).map(|_| Condvar::new()).collect(),
        }
    }

    /// From now on the others make room for `process`, until its pacer is dropped. It stalls at about
    /// every `period`-th step, and at step `freeze_at` until all that are not frozen have finished.
    pub(super) fn pacer(
        &self,
        process: usize,
        period: u32,
        freeze_at: Option<u32>,
        seed: u64,
    ) -> Pacer<'_> {
        self.lock().running += 1;
        let rng = Rng::seed_from_u64(seed);
        Pacer {
            stalls: self,
            process,
            period,
            freeze_at,
            steps: 0,
            rng,
        }
    }

    /// Whether a thread stayed frozen until the others had finished.
    pub(super) fn has_thawed(&self) -> bool {
        self.lock().thawed
    }

    /// Whether some threads ran out of patience.
    pub(super) fn is_stuck(&self) -> bool {
        self.lock().stuck
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Counts one thread as no longer running, and wakes those whose time has come.
    fn rest(&self, state: &mut State) {
        state.running -= 1;
        let next = state.until.iter().flatten().min().copied();
        state.tick += 1;
        state.stuck |= state.tick % THAW > PATIENCE;
        if state.stuck {
            state.tick = state.tick.max(THAW);
        } else if let Some(next) = next.filter(|_| state.running == 0) {
            state.thawed |= state.tick < THAW && next == THAW;
            state.tick = state.tick.max(next);
        }
        for (until, bell) in state.until.iter_mut().zip(&self.bells) {
            if until.take_if(|until| *until <= state.tick).is_some() {
                state.running += 1;
                bell.notify_one();
            }
        }
    }
}

/// One thread's stalls.
pub(super) struct Pacer<'a> {
    stalls: &'a Stalls,
    process: usize,
    period: u32,
    freeze_at: Option<u32>,
    steps: u32,
    rng: Rng,
}

impl Pacer<'_> {
    /// To be called before each step.
    pub(super) fn pause(&mut self) {
        if self.freeze_at == Some(self.steps) {
            self.sleep(|_| THAW);
        } else if self.steps == 0 || self.rng.random_ratio(1, self.period) {
            // Mostly short, which keeps threads abreast, and now and then long enough to be overtaken.
            let longest = self.period * if self.rng.random_ratio(1, 5) { 24 } else { 3 };
            let ticks = self.rng.random_range(1..=u64::from(longest));
            self.sleep(|now| now + ticks);
        } else {
            self.sleep(|now| now);
        }
        self.steps += 1;
    }

    /// Lets others run while this thread waits. Returns `false` if it has waited too long.
    pub(super) fn give_way(&mut self) -> bool {
        self.pause();
        self.sleep(|now| now + 2);
        !self.stalls.is_stuck()
    }

    fn sleep(&self, until: impl FnOnce(u64) -> u64) {
        let mut state = self.stalls.lock();
        state.until[self.process] = Some(until(state.tick));
        self.stalls.rest(&mut state);
        drop(
            self.stalls.bells[self.process]
                .wait_while(state, |state| state.until[self.process].is_some()),
        );
    }
}

impl Drop for Pacer<'_> {
    fn drop(&mut self) {
        self.stalls.rest(&mut self.stalls.lock());
    }
}
