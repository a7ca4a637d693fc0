//! Guards round an executor's wakers, which may panic or update the snapshot. Both need `std`.

/// Calls `call` on every item, and then goes on with the first panic, if there was one.
#[cfg(all(feature = "std", not(loom)))]
pub(super) fn for_each_despite_panics<I>(items: impl Iterator<Item = I>, call: impl Fn(I)) {
    use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

    let panics = items.filter_map(|item| catch_unwind(AssertUnwindSafe(|| call(item))).err());
    if let Some(first) = panics.reduce(|first, _| first) {
        resume_unwind(first);
    }
}

/// Without `std` a panic cannot be caught, and under loom it must not be.
#[cfg(not(all(feature = "std", not(loom))))]
pub(super) fn for_each_despite_panics<I>(items: impl Iterator<Item = I>, call: impl Fn(I)) {
    items.for_each(call);
}

#[cfg(feature = "std")]
pub(super) use with_std::{inside, is_inside};

#[cfg(feature = "std")]
mod with_std {
    use core::cell::Cell;
    use core::{iter, ptr};

    use crate::sync::{local, model_has_failed};

    /// A call of `inside` that has not returned. These form a list on the thread's stack.
    struct Frame {
        key: usize,
        outer: *const Frame,
    }

    local! {
        static INNERMOST: Cell<*const Frame> = Cell::new(ptr::null());
    }

    impl Drop for Frame {
        fn drop(&mut self) {
            if !model_has_failed() {
                let _ = INNERMOST.try_with(|innermost| innermost.set(self.outer));
            }
        }
    }

    fn innermost() -> *const Frame {
        INNERMOST.try_with(Cell::get).unwrap_or(ptr::null())
    }

    pub(in super::super) fn inside(key: usize, call: impl FnOnce()) {
        let outer = innermost();
        let frame = Frame { key, outer };
        let _ = INNERMOST.try_with(|innermost| innermost.set(&raw const frame));
        call();
    }

    /// Whether this thread is in a call of `inside` with this key.
    pub(in super::super) fn is_inside(key: usize) -> bool {
        // SAFETY: a frame takes itself off the list before it goes, and outlives those inside it.
        let follow = |frame: *const Frame| unsafe { frame.as_ref() };
        iter::successors(follow(innermost()), |frame| follow(frame.outer))
            .any(|frame| frame.key == key)
    }
}

#[cfg(not(feature = "std"))]
pub(super) fn inside(_key: usize, call: impl FnOnce()) {
    call();
}

#[cfg(not(feature = "std"))]
pub(super) fn is_inside(_key: usize) -> bool {
    false
}
