//! Makes the threads of a run overlap, by stalling them at seeded steps.
//!
//! A round is far shorter than a time slice, so without stalls the threads would run one after
//! another. Time is counted in *ticks*: the clock ticks whenever any thread pauses or ends. A stalled
//! thread sleeps until a chosen tick, and if all are asleep the clock jumps to the earliest such tick.
//! A *frozen* thread sleeps until all the others have finished, which tests them against a crash.
//!
//! Nothing here carries data between processes. It only holds threads back.

use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use rand::rngs::Xoshiro256PlusPlus as Rng;
use rand::{RngExt, SeedableRng};

/// The tick at which frozen threads wake. It is so late that only a jump of the clock reaches it.
const THAW: u64 = 1 << 40;

/// If threads still run after this many ticks, we conclude that they wait for a frozen thread.
const PATIENCE: u64 = 2_000_000;

pub(super) struct Stalls {
    state: Mutex<State>,
    /// The condition variable on which each process sleeps.
    wakers: Vec<Condvar>,
}

#[derive(Default)]
struct State {
    tick: u64,
    /// The threads that are neither asleep nor finished.
    running: usize,
    /// For each process that is asleep, the tick at which it wakes.
    until: Vec<Option<u64>>,
    thawed: bool,
    stuck: bool,
}

impl Stalls {
    pub(super) fn new(n: usize) -> Self {
        let state = State {
            until: vec![None; n],
            ..State::default()
        };
        Self {
            state: Mutex::new(state),
            wakers: (0..n).map(|_| Condvar::new()).collect(),
        }
    }

    /// Counts `process` as running until its pacer is dropped. The pacer stalls it about once in
    /// `period` steps, and freezes it at the step `freeze_at`.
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

    /// Whether some threads were still running after [`PATIENCE`] ticks.
    pub(super) fn is_stuck(&self) -> bool {
        self.lock().stuck
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Counts one thread as no longer running, advances the clock, and wakes the threads that are due.
    fn stop_running(&self, state: &mut State) {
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
        for (until, waker) in state.until.iter_mut().zip(&self.wakers) {
            if until.take_if(|until| *until <= state.tick).is_some() {
                state.running += 1;
                waker.notify_one();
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
    /// The thread calls this before each step. Even a pause with no stall advances the clock.
    pub(super) fn pause(&mut self) {
        if self.freeze_at == Some(self.steps) {
            self.sleep(|_| THAW);
        } else if self.steps == 0 || self.rng.random_ratio(1, self.period) {
            // Most stalls are short, which keeps the threads side by side. One in five may be long
            // enough for the others to get far ahead.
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

    /// Sleeps until the tick that `until` computes from the present one.
    fn sleep(&self, until: impl FnOnce(u64) -> u64) {
        let mut state = self.stalls.lock();
        state.until[self.process] = Some(until(state.tick));
        self.stalls.stop_running(&mut state);
        drop(
            self.stalls.wakers[self.process]
                .wait_while(state, |state| state.until[self.process].is_some()),
        );
    }
}

impl Drop for Pacer<'_> {
    fn drop(&mut self) {
        self.stalls.stop_running(&mut self.stalls.lock());
    }
}
