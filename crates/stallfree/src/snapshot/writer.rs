//! The one writer of a slot.

use core::ptr::NonNull;
use core::{fmt, mem};

use super::Shared;
use super::pool::Pool;
use super::slot::Slot;
use crate::Error;
use crate::sync::{Arc, UnsafeCell};

/// The right to update one slot of a [`Snapshot`](super::Snapshot).
///
/// Dropping it frees the slot and leaves the last value there.
pub struct Writer<T> {
    shared: Arc<Shared<T>>,
    index: usize,
    // Both are `index` looked up in `shared` once, and not at each update.
    slot: NonNull<Slot<T>>,
    pool: NonNull<UnsafeCell<Pool<T>>>,
}

// SAFETY: the pointers lead into `shared`, which is `Send` and `Sync` under these bounds.
unsafe impl<T: Send + Sync> Send for Writer<T> {}
// SAFETY: as for `Send`, and `&self` only reads.
unsafe impl<T: Send + Sync> Sync for Writer<T> {}

impl<T> Writer<T> {
    /// Claims the slot `wanted`, or else the first free one.
    pub(super) fn claim(shared: &Arc<Shared<T>>, wanted: Option<usize>) -> Result<Self, Error> {
        let index = shared.claims.take(wanted)?;
        Ok(Self {
            shared: Arc::clone(shared),
            index,
            slot: NonNull::from(&*shared.slots[index]),
            pool: NonNull::from(&*shared.pools[index]),
        })
    }

    /// The slot that this writer updates.
    #[must_use]
    pub fn slot(&self) -> usize {
        self.index
    }

    /// The slot's current value.
    #[must_use]
    #[inline]
    pub fn get(&self) -> &T {
        // SAFETY: `shared` keeps the pool and its buffers alive, and the claim keeps other writers
        // out. The current buffer is full, and only an update, which needs `&mut self`, empties it.
        unsafe {
            self.pool
                .as_ref()
                .with(|pool| (*pool).current())
                .as_ref()
                .value
                .get()
        }
    }

    /// Replaces the slot's value.
    ///
    /// The last thing that it does is to drop at most one old value. If that panics, the update has
    /// still taken effect and the writer still works.
    #[inline]
    pub fn update(&mut self, value: T) {
        // SAFETY: `shared` keeps both alive.
        let (slot, pool) = unsafe { (self.slot.as_ref(), self.pool.as_ref()) };
        // SAFETY: the claim and `&mut self` give this call the pool, which was made from `slot`,
        // and so the spare. The spare has nothing to drop, so none of the user's code runs in here.
        let spare = pool.with_mut(|pool| unsafe {
            let pool = &mut *pool;
            pool.publish(value, slot, &self.shared.timeline);
            pool.spare()
        });
        if mem::needs_drop::<T>() {
            // SAFETY: the new spare is this writer's too. Either no scan's time falls in the life of
            // its value, or a sweep has acquired the announcements with which readers gave it up.
            unsafe { spare.as_ref().value.set(None) };
        }
    }

    /// Replaces the slot's value with one made from it. If `make` panics, nothing changes.
    #[inline]
    pub fn update_with(&mut self, make: impl FnOnce(&T) -> T) {
        self.update(make(self.get()));
    }
}

impl<T> Drop for Writer<T> {
    fn drop(&mut self) {
        self.shared.claims.give_back(self.index);
    }
}

impl<T> fmt::Debug for Writer<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Writer")
            .field("slot", &self.index)
            .finish_non_exhaustive()
    }
}
