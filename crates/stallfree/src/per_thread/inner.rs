//! What a `PerThread` allocates on its first use, and how a call finds a slot when it has none at hand.

use core::mem;
use core::ptr::{self, NonNull};

use super::held::{self, Held, Name};
use super::pages::{Address, AllPages, Lease, Pages};
use crate::snapshot::Growing;
use crate::sync::next_serial;

/// Each address in `pages` is that of a slot of `snapshot`, and is there only once. So the thread that
/// has the lease of some pages is the only writer of their slots.
pub(super) struct Inner<T> {
    pub(super) snapshot: Growing<T>,
    pages: AllPages,
    hash: usize,
}

impl<T> Inner<T> {
    pub(super) fn new() -> Self {
        Self {
            snapshot: Growing::new(),
            pages: AllPages::new(),
            hash: next_serial(),
        }
    }

    pub(super) fn name(&self) -> Name {
        Name {
            key: self.pages.key(),
            hash: self.hash,
        }
    }

    /// # Safety
    ///
    /// `slot` is from the pages of a live `Inner<T>`, and this thread has their lease.
    #[inline(always)]
    pub(super) unsafe fn is_busy(slot: Address) -> bool {
        // SAFETY: the caller's promise.
        unsafe { Growing::<T>::is_busy(slot.cast().as_ref()) }
    }

    /// Whether a call for `page` can use these pages, and need not borrow others.
    ///
    /// # Safety
    ///
    /// They are the pages of a live `Inner<T>`, and this thread has their lease.
    unsafe fn can_use(pages: &Pages, page: usize) -> bool {
        // SAFETY: the caller's promise.
        unsafe { (pages.get(page)).map_or(!pages.is_adding(), |slot| !Self::is_busy(slot)) }
    }

    /// Pages that a call for `page` can use, and their lease unless the thread keeps that already.
    fn pages_for(&self, page: usize) -> (&Pages, Option<Lease>) {
        // SAFETY: an entry with this name leads to pages of `self`, whose lease the thread keeps.
        let own = held::find(self.name()).map(|held| unsafe { &*held.pages });
        // SAFETY: the same.
        if let Some(own) = own.filter(|own| unsafe { Self::can_use(own, page) }) {
            return (own, None);
        }
        loop {
            let (pages, lease) = self.pages.lease();
            // SAFETY: the lease was just taken.
            if unsafe { Self::can_use(pages, page) } {
                return (pages, Some(lease));
            }
            // These were given back in the middle of a call, as `process::exit` does. They stay taken.
            mem::forget(lease);
        }
    }
}

impl<T: Clone> Inner<T> {
    /// # Safety
    ///
    /// `slot` is as for [`is_busy`](Self::is_busy), which is false. `snapshot` is from an entry of the
    /// same object.
    #[inline(always)]
    pub(super) unsafe fn modify(snapshot: *const (), slot: Address, change: impl Fn(&mut T)) {
        // SAFETY: the caller's promise.
        let (shared, slot) = unsafe { (&*snapshot.cast(), slot.cast().as_ref()) };
        // SAFETY: the same.
        if let Some(_change) = unsafe { Growing::modify(shared, slot, change) } {
            shared.wake();
        }
    }

    /// For a thread's first call, its first use of a page, a nested call, or one from a destructor.
    pub(super) fn modify_in_any_slot(
        &self,
        page: usize,
        first: impl Fn() -> T,
        change: impl Fn(&mut T),
    ) {
        let (pages, lease) = self.pages_for(page);
        let shared = self.snapshot.shared();
        // SAFETY: until this call returns, the lease is in `lease`, in `_borrowed` or kept by the thread.
        let slot_of = |page| unsafe { pages.get(page) };
        let keep = |lease| {
            let held = Held {
                pages,
                first_slot: slot_of(0),
                snapshot: ptr::from_ref(shared).cast(),
            };
            held::keep(self.hash, held, lease)
        };
        // Borrowed pages go back only after the waking. If their next holder's first call panics or nests, it
        // can change them with nothing retired, and leave the sleepers to this call, which could be frozen.
        let (_borrowed, _change);
        if let Some(slot) = slot_of(page) {
            _borrowed = lease.and_then(keep);
            // SAFETY: the lease is as above, and `pages_for` has seen that the slot is not busy.
            _change = unsafe { Growing::modify(shared, slot.cast().as_ref(), change) };
        } else {
            let add = || NonNull::from(self.snapshot.add(first, &change)).cast();
            // SAFETY: the lease is as above, and `pages_for` has seen that no other slot is being added.
            unsafe { pages.add(page, add) };
            if lease.is_none() && page == 0 {
                held::set_first_slot(self.name(), slot_of(0));
            }
            _borrowed = lease.and_then(keep);
        }
        // Even if nothing was retired: the pages' last holder may have been in a waker, and woken nobody.
        shared.wake();
    }
}
