//! Leaving a loom model that has failed.
//!
//! loom then unwinds each of the model's threads, outside the model, where any access to one of its
//! objects panics. In a destructor that aborts the test binary. So a destructor that takes a step
//! asks [`model_has_failed`] first, and leaks instead.

#[cfg(not(loom))]
#[inline]
pub(crate) fn model_has_failed() -> bool {
    false
}

#[cfg(not(loom))]
pub(crate) use alloc::sync::Arc;

#[cfg(loom)]
pub(crate) use with_loom::{Arc, forget_earlier_failure, model_has_failed};

#[cfg(loom)]
mod with_loom {
    use core::cell::Cell;
    use core::mem;
    use core::ops::Deref;
    use std::{panic, thread};

    // Kept for the rest of the unwinding, since each failed probe prints a backtrace.
    std::thread_local!(static FAILED: Cell<bool> = const { Cell::new(false) });

    /// For constructors, which run only in a live model. The thread's last one may have failed.
    pub(crate) fn forget_earlier_failure() {
        FAILED.set(false);
    }

    /// A panic that the model goes on to catch is no failure, and its handles must be given back.
    pub(crate) fn model_has_failed() -> bool {
        FAILED.set(thread::panicking() && (FAILED.get() || !model_is_running()));
        FAILED.get()
    }

    /// loom has no way to ask but a call that panics. A panic within a panic always prints a
    /// backtrace, which does not fit the stack of a loom thread, so the call gets a stack of its own.
    fn model_is_running() -> bool {
        const STACK_WORDS: usize = 1 << 17;
        let probe = || panic::catch_unwind(loom::thread::current).is_ok();
        generator::Gn::<()>::new_opt(STACK_WORDS, probe).next() == Some(true)
    }

    /// loom's `Arc`, which a failed model leaks. It is `None` only while it is dropped.
    #[derive(Debug)]
    pub(crate) struct Arc<T>(Option<loom::sync::Arc<T>>);

    impl<T> Arc<T> {
        #[track_caller]
        pub(crate) fn new(value: T) -> Self {
            Self(Some(loom::sync::Arc::new(value)))
        }
    }

    impl<T> Clone for Arc<T> {
        fn clone(&self) -> Self {
            Self(self.0.clone())
        }
    }

    impl<T> Deref for Arc<T> {
        type Target = T;

        fn deref(&self) -> &T {
            self.0.as_ref().expect("not dropped yet")
        }
    }

    impl<T> Drop for Arc<T> {
        fn drop(&mut self) {
            if model_has_failed() {
                mem::forget(self.0.take());
            }
        }
    }
}
