//! What a thread, its signal handler and the controller share. The methods use only atomics, so
//! they are async-signal-safe.
//!
//! `state` is always `SeqCst`. The handler's move to a frozen state pairs with the controller's load
//! of it, which is what makes `marks` and `address` exact for a frozen thread.

use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicU8, AtomicU32, AtomicU64, AtomicUsize};
use std::sync::{Arc, OnceLock};

use super::places::Places;
use super::probe::Probe;
use super::search::{Next, Search};
use super::stack::StackRequest;
use crate::location::MOST_FRAMES;

const RUNNING: u8 = 0;
const WANTED: u8 = 1;
const FROZEN: u8 = 2;
const FINISHED: u8 = 3;

/// What the handlers of a guided trial share.
#[derive(Debug)]
pub(super) struct Guided {
    pub(super) places: Arc<Places>,
    pub(super) may_step: bool,
    /// Whether a step has in fact come, which it does not under some emulators. It is read after
    /// the threads are joined.
    pub(super) has_stepped: AtomicBool,
    /// Each operation is frozen at most once, and the thread keeps the stack of that freeze.
    pub(super) for_histories: bool,
}

/// Where a signal found a thread, and what its handler can do there.
pub(super) struct Interruption<'a> {
    /// The next instruction, or 0 if the platform does not tell.
    pub(super) address: usize,
    pub(super) allocating: bool,
    pub(super) callers: &'a dyn Fn() -> [usize; MOST_FRAMES],
    /// Sleeps until the next signal.
    pub(super) wait: fn(),
}

#[derive(Debug, Default)]
pub(super) struct Target {
    state: AtomicU8,
    /// Counts an operation's start and its end, so it is odd inside one. A failed attempt undoes its start.
    marks: AtomicU64,
    /// How many more signals to let pass in the hope of landing inside an operation.
    tries: AtomicU32,
    /// The handler is waiting for the thaw. Only the thread itself touches this.
    parked: AtomicBool,
    /// The thread is giving way, where a freeze would test nothing. Only it touches this.
    napping: AtomicBool,
    /// The count of operations that the thread must reach for the current stall to end.
    goal: AtomicU64,
    /// The instruction at which the thread is frozen.
    address: AtomicUsize,
    /// `stack` is that of a freeze in the current operation. Only the thread touches this.
    has_traced_freeze: AtomicBool,
    pub(super) search: Search,
    pub(super) stack: StackRequest,
    /// Set by the thread before it can be frozen.
    pub(super) probe: OnceLock<Option<Probe>>,
}

/// The thread's side.
impl Target {
    #[inline]
    pub(super) fn mark(&self) {
        self.marks.store(self.marks.load(Relaxed) + 1, Relaxed);
    }

    /// Leaves an operation without counting it.
    #[inline]
    pub(super) fn unmark(&self) {
        self.marks.store(self.marks.load(Relaxed) - 1, Relaxed);
    }

    /// Freezes the calling thread if that is wanted here. `guided` is there in a guided trial.
    pub(super) fn on_signal(&self, at: &Interruption<'_>, guided: Option<&Guided>) -> Next {
        // The signal that ends `wait` runs the handler again; that call must not nest a freeze.
        if self.parked.load(Relaxed) {
            return Next::Run;
        }
        self.stack.answer(self.is_inside_operation(), at.callers);
        if self.napping.load(Relaxed) || !self.is_wanted() {
            return Next::Run;
        }
        let inside = self.is_inside_operation() && !self.has_traced_freeze.load(Relaxed);
        let for_histories = guided.is_some_and(|guided| guided.for_histories);
        let spend_a_try = || {
            self.tries
                .try_update(SeqCst, SeqCst, |left| left.checked_sub(1))
        };
        let lands = match guided.filter(|_| self.search.is_active()) {
            Some(guided) => inside && !at.allocating && guided.places.is_due(at.address),
            None => !at.allocating && (inside || spend_a_try().is_err()),
        };
        if lands {
            self.freeze(at, for_histories && inside);
        } else {
            self.search.pass(inside);
            if for_histories && inside {
                self.search.hurry();
            }
        }
        match self.is_searching() {
            true if self.search.is_stepping() => Next::Step,
            true => Next::Look,
            // If a freeze is still wanted, the controller repeats the signal.
            false => Next::Run,
        }
    }

    fn freeze(&self, at: &Interruption<'_>, traced: bool) {
        self.address.store(at.address, Relaxed);
        if self.try_move(WANTED, FROZEN) {
            self.parked.store(true, Relaxed);
            if traced {
                self.stack.ask();
                self.has_traced_freeze.store(true, Relaxed);
            }
            loop {
                self.stack.answer(self.is_inside_operation(), at.callers);
                if !self.is_frozen() {
                    break;
                }
                (at.wait)();
            }
            self.parked.store(false, Relaxed);
        }
    }

    /// Whether the thread has been frozen, and has left its stack, since it last asked.
    pub(super) fn take_traced_freeze(&self) -> bool {
        // Pairs with nothing: the handler ran on this thread, and `stack` has its own ordering.
        self.has_traced_freeze.swap(false, Relaxed)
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

/// The controller's side, and the queries that both sides make.
impl Target {
    /// Asks for a freeze, which lets up to `tries` signals pass while outside an operation.
    pub(super) fn want(&self, tries: u32) {
        // Asking again must not renew the tries.
        if self.state.load(SeqCst) == RUNNING {
            self.tries.store(tries, SeqCst);
            self.search.set_active(false);
            self.try_move(RUNNING, WANTED);
        }
    }

    /// Asks for a freeze at a place that is due.
    pub(super) fn want_due_place(&self) {
        if self.state.load(SeqCst) == RUNNING {
            self.search.set_active(true);
            self.try_move(RUNNING, WANTED);
        }
    }

    /// Ends a freeze, and asks for the next that is due along the thread's path. Returns whether the
    /// thread was frozen, and so needs a signal to wake it.
    pub(super) fn step_on(&self) -> bool {
        self.search.follow_path();
        self.try_move(FROZEN, WANTED)
    }

    /// Ends the wish for a freeze that has not landed. Returns whether there was one.
    pub(super) fn withdraw(&self) -> bool {
        self.try_move(WANTED, RUNNING)
    }

    pub(super) fn stop_aiming(&self) {
        self.tries.store(0, SeqCst);
    }

    /// Ends a freeze, or the wish for one. Returns whether the thread needs a signal to wake it.
    pub(super) fn release(&self) -> bool {
        !self.withdraw() && self.try_move(FROZEN, RUNNING)
    }

    pub(super) fn set_goal(&self, operations: u64) {
        self.goal.store(operations, Relaxed);
    }

    pub(super) fn owes_an_operation(&self) -> bool {
        self.is_active() && self.operations_completed() < self.goal.load(Relaxed)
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

    pub(super) fn is_searching(&self) -> bool {
        self.is_wanted() && self.search.is_active()
    }

    /// Where a frozen thread stands.
    pub(super) fn address(&self) -> usize {
        self.address.load(Relaxed)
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

    fn try_move(&self, from: u8, to: u8) -> bool {
        self.state
            .compare_exchange(from, to, SeqCst, SeqCst)
            .is_ok()
    }
}
