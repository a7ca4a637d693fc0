//! What the code under test sees of a trial.

use std::cell::Cell;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, compiler_fence};
use std::sync::{Arc, OnceLock};

use crossbeam_utils::CachePadded;

use super::right_of_way::RightOfWay;
use super::target::Target;

/// Keeps the cost of reading the clock small beside the shortest operation.
const OPERATIONS_PER_LOOK: u64 = 16;

/// The flags publish no data, so they are `Relaxed`: a trial must not lend its own synchronisation
/// to the code under test.
#[derive(Debug, Default)]
pub(super) struct Shared {
    pub(super) targets: Box<[CachePadded<Target>]>,
    /// Set once all threads exist, or to `false` if one could not be made.
    pub(super) start: OnceLock<bool>,
    pub(super) stall_in_progress: AtomicBool,
    pub(super) right_of_way: Option<RightOfWay>,
    pub(super) stop_requested: AtomicBool,
    pub(super) over: AtomicBool,
}

/// One thread's link to its [`Trial`](crate::Trial). It cannot be shared with another thread.
#[derive(Debug)]
pub struct Worker {
    shared: Arc<Shared>,
    index: usize,
    /// The count of operations at which this thread next sees whether to give way.
    next_look: Cell<u64>,
}

impl Worker {
    pub(super) fn new(shared: Arc<Shared>, index: usize) -> Self {
        Self {
            shared,
            index,
            next_look: Cell::new(0),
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
    /// If threads outnumber cores, this naps now and then so that the injector gets one. It never
    /// does with no stalls or with zero [`patience`](crate::Trial::patience).
    #[must_use]
    #[inline]
    pub fn running(&self) -> bool {
        if let Some(right_of_way) = &self.shared.right_of_way {
            let done = self.target().operations_completed();
            if done >= self.next_look.get() && !self.target().is_awaited() {
                let mut next_look = done + OPERATIONS_PER_LOOK;
                if right_of_way.is_claimed() {
                    self.target().unfrozen(|| right_of_way.give());
                    // Many slow operations between naps would still fill the cores.
                    next_look = done + 1;
                }
                self.next_look.set(next_look);
            }
        }
        !self.shared.over.load(Relaxed)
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
