//! Sleeping until a waker is called or a deadline passes.
//!
//! The ordinary build parks the thread, since a [`Futex`](super::futex::Futex) has no timeout. The
//! others sleep on their stand-in for one. loom has no time, so there every deadline has passed.

use alloc::sync::Arc;
use alloc::task::Wake;
use core::task::Waker;
use core::time::Duration;
use std::time::Instant;

#[derive(Clone, Copy)]
pub(crate) struct Deadline(Option<Instant>);

impl Deadline {
    pub(crate) const NEVER: Self = Self(None);

    pub(crate) fn after(limit: Duration) -> Self {
        Self(Instant::now().checked_add(limit))
    }

    pub(crate) fn has_passed(self) -> bool {
        (self.0).is_some_and(|deadline| cfg!(loom) || deadline <= Instant::now())
    }
}

/// For the thread that makes it.
pub(crate) struct Parker {
    bed: Arc<Bed>,
    waker: Waker,
}

impl Parker {
    pub(crate) fn new() -> Self {
        let bed = Arc::new(Bed::new());
        Self {
            waker: Arc::clone(&bed).into(),
            bed,
        }
    }

    pub(crate) fn waker(&self) -> &Waker {
        &self.waker
    }

    /// Returns at once if the waker was called since the last return, and may return for no reason.
    pub(crate) fn park(&self, deadline: Deadline) {
        self.bed.sleep(deadline);
    }
}

impl Wake for Bed {
    fn wake(self: Arc<Self>) {
        self.rouse();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        self.rouse();
    }
}

#[cfg(not(any(loom, stallfree_hooks)))]
struct Bed(std::thread::Thread);

#[cfg(not(any(loom, stallfree_hooks)))]
impl Bed {
    fn new() -> Self {
        Self(std::thread::current())
    }

    fn sleep(&self, deadline: Deadline) {
        match deadline.0 {
            Some(at) => std::thread::park_timeout(at.saturating_duration_since(Instant::now())),
            None => std::thread::park(),
        }
    }

    fn rouse(&self) {
        self.0.unpark();
    }
}

/// The word is 1 while a call of the waker has not been used up.
#[cfg(any(loom, stallfree_hooks))]
struct Bed(super::futex::Futex);

#[cfg(any(loom, stallfree_hooks))]
impl Bed {
    fn new() -> Self {
        Self(super::futex::Futex::new(0))
    }

    fn sleep(&self, deadline: Deadline) {
        // Acquire pairs with `rouse`, as `park` does with `unpark`.
        while self.0.word.swap(0, super::Acquire) == 0 && !deadline.has_passed() {
            self.0.wait(0);
        }
    }

    fn rouse(&self) {
        self.0.word.swap(1, super::Release);
        self.0.wake_all();
    }
}
