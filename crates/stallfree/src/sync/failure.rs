//! Leaving a loom model that has failed.
//!
//! loom then unwinds each of the model's threads, outside the model, where any access to one of its
//! objects panics. In a destructor that aborts the test binary. So a destructor that takes a step
//! asks [`model_has_failed`] first, and leaks instead.

/// Always false but under loom, which has no way to ask, so that any unwinding counts as a failure.
#[inline]
pub(crate) fn model_has_failed() -> bool {
    #[cfg(loom)]
    return std::thread::panicking();
    #[cfg(not(loom))]
    false
}

#[cfg(not(loom))]
pub(crate) use alloc::sync::Arc;

#[cfg(loom)]
pub(crate) use with_loom::Arc;

#[cfg(loom)]
mod with_loom {
    use core::mem;
    use core::ops::Deref;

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
            if super::model_has_failed() {
                mem::forget(self.0.take());
            }
        }
    }
}
