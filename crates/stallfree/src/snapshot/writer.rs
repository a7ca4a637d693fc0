//! The one writer of a slot.

use core::ptr::NonNull;
use core::{fmt, mem};

use super::pool::{Pool, Replaced};
use super::shared::Shared;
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
                .get()
        }
    }

    /// Replaces the slot's value.
    ///
    /// It calls wakers and drops old values only at its end. If either panics, the update has still
    /// taken effect and the writer still works.
    #[inline]
    pub fn update(&mut self, mut value: T) {
        let shared = &*self.shared;
        // SAFETY: `shared` keeps both alive.
        let (slot, pool) = unsafe { (self.slot.as_ref(), self.pool.as_ref()) };
        // SAFETY: the claim and `&mut self` give this call the pool.
        let draft = pool.with_mut(|pool| unsafe { (*pool).begin() });
        // SAFETY: `slot` keeps the spare alive, and it is this writer's own.
        unsafe {
            let spare = draft.spare.as_ref();
            if mem::needs_drop::<T>() && spare.is_full() {
                // `modify` left a value there, whose drop must wait until the update is made.
                spare.change(|old| mem::swap(old, &mut value));
            } else {
                spare.fill(value);
            }
        }
        // SAFETY: as above. The pool was made from `slot`, and the spare has just been filled. The
        // new spare is this writer's own: either no scan's time falls in the life of its value, or a
        // sweep has acquired the announcements with which readers gave it up.
        pool.with_mut(|pool| unsafe {
            let pool = &mut *pool;
            let replaced = pool.publish(draft, slot, &shared.timeline);
            if replaced == Replaced::Retired {
                shared.wake();
            }
            if mem::needs_drop::<T>() {
                pool.spare().as_ref().clear();
            }
            if replaced == Replaced::Unseen {
                pool.drop_an_old_value(&shared.timeline);
            } else {
                pool.drop_an_unneeded_value();
            }
        });
    }

    /// Changes the slot's value in place.
    ///
    /// **`change` runs once or twice**, on different copies of the value, so it should do nothing but
    /// change its argument. The slot keeps two copies, so that one is always whole for a scan to take.
    /// A call changes one, makes it current, and then changes the other.
    ///
    /// ```
    /// let snapshot = stallfree::Snapshot::new(1, vec![0u64; 1024]);
    /// let mut writer = snapshot.writer()?;
    /// writer.modify(|buckets| buckets[7] += 1);
    /// assert_eq!(snapshot.reader().scan()[0][7], 1);
    /// # Ok::<(), stallfree::Error>(())
    /// ```
    ///
    /// The two runs may differ, as they do if `change` reads a clock. Scans still see each call take
    /// effect exactly once, and each value that they see descends from the last. [`get`](Self::get) is
    /// not a scan, so it may show the result of a run that a later call replaces with the other.
    /// Either run may be the one that counts, so `change` must not take its data out of a queue or the
    /// like. A clone must share nothing that `change` alters, so an `Arc<AtomicU64>` will not do.
    ///
    /// The value is copied, with [`Clone::clone_from`] where there is an old one to reuse, by at most two
    /// calls at the start, after each scan, and after each [`update`](Self::update) or panic. A derived
    /// `Clone` does not pass `clone_from` on to its fields, so one with a `Vec` in it allocates for each
    /// copy. To avoid that, use arrays or write `clone_from` yourself.
    ///
    /// # Panics
    ///
    /// If `change` or `Clone` panics, the call has taken effect either in full or not at all, and the
    /// writer still works. It is in full only if an earlier run of `change` had returned. A copy that the
    /// panic left half changed is dropped by the next call, and no other code of yours sees it.
    #[inline]
    pub fn modify(&mut self, change: impl Fn(&mut T))
    where
        T: Clone,
    {
        let shared = &*self.shared;
        // SAFETY: `shared` keeps both alive.
        let (slot, pool) = unsafe { (self.slot.as_ref(), self.pool.as_ref()) };
        // SAFETY: the claim and `&mut self` give this call the pool, which was made from `slot`.
        let retired =
            pool.with_mut(|pool| unsafe { (*pool).modify(change, slot, &shared.timeline) });
        if retired.is_some() {
            shared.wake();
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
