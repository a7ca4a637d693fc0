//! What a thread, its signal handler and the controller share. The methods use only atomics, so
//! they are async-signal-safe.
//!
//! `state` is always `SeqCst`. The handler's move to a frozen state pairs with the controller's load
//! of it, which is what makes `marks` exact for a frozen thread.

use std::sync::OnceLock;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicU8, AtomicU32, AtomicU64};

use super::probe::Probe;

const RUNNING: u8 = 0;
const WANTED: u8 = 1;
const FROZEN: u8 = 2;
const FINISHED: u8 = 3;

#[derive(Debug, Default)]
pub(super) struct Target {
    state: AtomicU8,
    /// Rises by one as an operation starts and as it ends, so it is odd inside one.
    marks: AtomicU64,
    /// How many more signals to let pass in the hope of landing inside an operation.
    tries: AtomicU32,
    /// The handler is waiting for the thaw. Only the thread itself touches this.
    parked: AtomicBool,
    /// The thread is giving way, where a freeze would test nothing. Only it touches this.
    napping: AtomicBool,
    /// The count of operations that the thread must reach for the current stall to end.
    due: AtomicU64,
    /// Set by the thread before it can be frozen.
    pub(super) probe: OnceLock<Option<Probe>>,
}

/// The thread's side.
impl Target {
    #[inline]
    pub(super) fn mark(&self) {
        self.marks.store(self.marks.load(Relaxed) + 1, Relaxed);
    }

    /// Freezes the calling thread if that is wanted here. `wait` sleeps until the next signal.
    pub(super) fn on_signal(&self, wait: impl Fn()) {
        // The signal that ends `wait` runs the handler again; that call must not nest a freeze.
        if self.parked.load(Relaxed) || self.napping.load(Relaxed) || !self.is_wanted() {
            return;
        }
        let spend_a_try = || {
            self.tries
                .try_update(SeqCst, SeqCst, |left| left.checked_sub(1))
        };
        if !self.is_inside_operation() && spend_a_try().is_ok() {
            return;
        }
        if self.shift(WANTED, FROZEN) {
            self.parked.store(true, Relaxed);
            while self.is_frozen() {
                wait();
            }
            self.parked.store(false, Relaxed);
        }
    }

    /// Runs `nap`, during which no freeze lands.
    pub(super) fn unfrozen(&self, nap: impl FnOnce()) {
        self.napping.store(true, Relaxed);
        nap();
        self.napping.store(false, Relaxed);
    }

    pub(super) fn finish(&self) {
        self.state.store(FINISHED, SeqCst);
    }
}

/// The controller's side.
impl Target {
    /// Asks for a freeze, which lets up to `tries` signals pass while outside an operation.
    pub(super) fn want(&self, tries: u32) {
        // Asking again must not renew the tries.
        if self.state.load(SeqCst) == RUNNING {
            self.tries.store(tries, SeqCst);
            self.shift(RUNNING, WANTED);
        }
    }

    pub(super) fn stop_aiming(&self) {
        self.tries.store(0, SeqCst);
    }

    /// Ends a freeze, or the wish for one. Returns whether the thread needs a signal to wake it.
    pub(super) fn release(&self) -> bool {
        !self.shift(WANTED, RUNNING) && self.shift(FROZEN, RUNNING)
    }

    pub(super) fn set_due(&self, operations: u64) {
        self.due.store(operations, Relaxed);
    }

    pub(super) fn owes_an_operation(&self) -> bool {
        self.is_active() && self.operations_completed() < self.due.load(Relaxed)
    }

    /// Whether the controller waits for this thread to run.
    pub(super) fn is_awaited(&self) -> bool {
        self.is_wanted() || self.owes_an_operation()
    }

    /// Neither frozen nor finished.
    pub(super) fn is_active(&self) -> bool {
        matches!(self.state.load(SeqCst), RUNNING | WANTED)
    }

    pub(super) fn is_wanted(&self) -> bool {
        self.state.load(SeqCst) == WANTED
    }

    pub(super) fn is_frozen(&self) -> bool {
        self.state.load(SeqCst) == FROZEN
    }

    pub(super) fn is_finished(&self) -> bool {
        self.state.load(SeqCst) == FINISHED
    }

    #[inline]
    pub(super) fn is_inside_operation(&self) -> bool {
        self.marks.load(Relaxed) % 2 == 1
    }

    pub(super) fn operations_started(&self) -> u64 {
        self.marks.load(Relaxed).div_ceil(2)
    }

    pub(super) fn operations_completed(&self) -> u64 {
        self.marks.load(Relaxed) / 2
    }

    fn shift(&self, from: u8, to: u8) -> bool {
        self.state
            .compare_exchange(from, to, SeqCst, SeqCst)
            .is_ok()
    }
}
