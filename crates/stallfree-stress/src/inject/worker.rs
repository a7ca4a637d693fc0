//! What the code under test sees of a trial.

use std::cell::Cell;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, compiler_fence};
use std::sync::{Arc, OnceLock};
use std::thread;

use crossbeam_utils::CachePadded;

use super::target::Target;

/// The flags publish no data, so they are `Relaxed`: a trial must not lend its own synchronisation
/// to the code under test.
#[derive(Debug, Default)]
pub(super) struct Shared {
    pub(super) targets: Box<[CachePadded<Target>]>,
    /// Set once all threads exist, or to `false` if one could not be made.
    pub(super) start: OnceLock<bool>,
    pub(super) stall_in_progress: AtomicBool,
    /// A stall is over but for threads that owe it an operation.
    pub(super) roll_call: AtomicBool,
    pub(super) stop_requested: AtomicBool,
    pub(super) over: AtomicBool,
}

/// One thread's link to its [`Trial`](crate::Trial). It cannot be shared with another thread.
#[derive(Debug)]
pub struct Worker {
    shared: Arc<Shared>,
    index: usize,
    /// The count of operations when this thread last yielded.
    gave_way_at: Cell<u64>,
}

impl Worker {
    pub(super) fn new(shared: Arc<Shared>, index: usize) -> Self {
        Self {
            shared,
            index,
            gave_way_at: Cell::new(0),
        }
    }

    #[inline]
    pub(super) fn target(&self) -> &Target {
        &self.shared.targets[self.index]
    }

    /// The number of this thread, from 0.
    #[must_use]
    #[inline]
    pub fn index(&self) -> usize {
        self.index
    }

    /// Whether to go on. Return soon after this turns false, or the trial reports a hang.
    ///
    /// While a stall is held only to hear from other threads, this yields the core to them.
    #[must_use]
    #[inline]
    pub fn running(&self) -> bool {
        if self.shared.roll_call.load(Relaxed) {
            self.give_way();
        }
        !self.shared.over.load(Relaxed)
    }

    /// Otherwise each stall would last a time slice for every thread that has no core.
    #[cold]
    fn give_way(&self) {
        let done = self.target().operations_completed();
        if !self.target().owes_an_operation() && self.gave_way_at.replace(done) != done {
            thread::yield_now();
        }
    }

    /// Runs `operation` and counts it as progress. A freeze that lands in it counts as inside an
    /// operation. A nested call is part of the outer one.
    ///
    /// This costs two plain stores to a cache line of the thread's own.
    #[inline]
    pub fn operation<R>(&self, operation: impl FnOnce() -> R) -> R {
        struct Leave<'a>(&'a Target);
        impl Drop for Leave<'_> {
            #[inline]
            fn drop(&mut self) {
                compiler_fence(SeqCst);
                self.0.mark();
            }
        }

        let target = self.target();
        let _leave = (!target.is_inside_operation()).then(|| {
            target.mark();
            Leave(target)
        });
        // The two fences keep the operation between the marks, as the signal handler sees them.
        compiler_fence(SeqCst);
        operation()
    }

    /// Whether a stall has landed on all its victims and still holds them.
    #[must_use]
    #[inline]
    pub fn stall_in_progress(&self) -> bool {
        self.shared.stall_in_progress.load(Relaxed)
    }

    /// Ends the trial early, once the current or first stall has been judged. Keep working until
    /// [`running`](Self::running) turns false, or there may be no stall to judge.
    pub fn request_stop(&self) {
        self.shared.stop_requested.store(true, Relaxed);
    }
}
