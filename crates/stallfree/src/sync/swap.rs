//! An `Arc` that can be read and replaced atomically.
//!
//! loom cannot see inside arc-swap, so there a mutex stands in for it. The models therefore check
//! what is built on registers, and take it on trust that arc-swap is linearizable. The mutex also
//! orders one load before the next, which arc-swap does not promise.

use alloc::sync::Arc;

#[cfg(not(loom))]
pub(crate) struct ArcCell<T>(arc_swap::ArcSwap<T>);

#[cfg(not(loom))]
impl<T> ArcCell<T> {
    pub(crate) fn new(value: Arc<T>) -> Self {
        Self(arc_swap::ArcSwap::new(value))
    }

    pub(crate) fn load(&self) -> Arc<T> {
        #[cfg(stallfree_hooks)]
        super::hooks::before(super::hooks::Access::Load);
        self.0.load_full()
    }

    pub(crate) fn store(&self, value: Arc<T>) {
        #[cfg(stallfree_hooks)]
        super::hooks::before(super::hooks::Access::Store);
        self.0.store(value);
    }
}

#[cfg(loom)]
pub(crate) struct ArcCell<T>(loom::sync::Mutex<Arc<T>>);

#[cfg(loom)]
impl<T> ArcCell<T> {
    pub(crate) fn new(value: Arc<T>) -> Self {
        Self(loom::sync::Mutex::new(value))
    }

    pub(crate) fn load(&self) -> Arc<T> {
        Arc::clone(&self.lock())
    }

    pub(crate) fn store(&self, value: Arc<T>) {
        let old = core::mem::replace(&mut *self.lock(), value);
        drop(old);
    }

    fn lock(&self) -> loom::sync::MutexGuard<'_, Arc<T>> {
        self.0.lock().expect("no user code runs under this lock")
    }
}
