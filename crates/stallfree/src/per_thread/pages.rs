//! The slots that one thread holds in one object, by page. They pass from thread to thread together.

use alloc::boxed::Box;
use alloc::sync::{Arc, Weak};
use alloc::vec;
use core::cell::Cell;
use core::mem;
use core::ptr::NonNull;

use crate::registry::{Place, Registry};
use crate::snapshot::Raised;
use crate::sync::{UnsafeCell, model_has_failed};

/// A pointer without its type, since a thread may outlive that.
pub(super) type Address = NonNull<()>;

/// Only the holder of its [`Lease`] may touch it.
pub(super) struct Pages {
    slots: UnsafeCell<Box<[Option<Address>]>>,
    /// Whether a call on the holder's thread is adding a slot.
    adding: Cell<bool>,
}

// SAFETY: it only stores the addresses, and a lease gives it to one thread at a time.
unsafe impl Send for Pages {}
// SAFETY: as for `Send`.
unsafe impl Sync for Pages {}

impl Default for Pages {
    fn default() -> Self {
        Self {
            slots: UnsafeCell::new(Box::default()),
            adding: Cell::new(false),
        }
    }
}

/// Each method is unsafe for one reason: this thread must have the lease.
impl Pages {
    #[inline]
    pub(super) unsafe fn get(&self, page: usize) -> Option<Address> {
        // SAFETY: the lease keeps other threads out, and no other code runs during a borrow.
        self.slots.with(|slots| *unsafe { &*slots }.get(page)?)
    }

    pub(super) unsafe fn is_adding(&self) -> bool {
        self.adding.get()
    }

    /// Gives `page` the slot that `add` returns. Calls from inside `add` or the allocator must not add
    /// another.
    pub(super) unsafe fn add(&self, page: usize, add: impl FnOnce() -> Address) {
        let _adding = Raised::new(&self.adding);
        // SAFETY: as in `get`.
        if self.slots.with(|slots| unsafe { &*slots }.len()) <= page {
            let mut longer = vec![None; (page + 1).next_power_of_two()].into_boxed_slice();
            self.slots.with_mut(|slots| {
                // SAFETY: as in `get`. The allocator is called only before and after this.
                let slots = unsafe { &mut *slots };
                longer[..slots.len()].copy_from_slice(slots);
                mem::swap(slots, &mut longer);
            });
        }
        let slot = Some(add());
        // SAFETY: as in `get`.
        self.slots
            .with_mut(|slots| unsafe { (*slots)[page] = slot });
    }
}

/// The pages of all the threads of one object.
pub(super) struct AllPages(Arc<Registry<Pages>>);

impl AllPages {
    pub(super) fn new() -> Self {
        Self(Arc::new(Registry::new()))
    }

    /// An address that no other object has while this one or any of its leases exists, even in another
    /// copy of this crate.
    pub(super) fn key(&self) -> usize {
        Arc::as_ptr(&self.0).addr()
    }

    /// Takes pages that an earlier thread has left, or else empty ones.
    pub(super) fn lease(&self) -> (&Pages, Lease) {
        let (place, pages) = self.0.take();
        let registry = Arc::downgrade(&self.0);
        (pages, Lease { registry, place })
    }
}

/// The right to some [`Pages`], until it is dropped. It may outlive their object, and then keeps only
/// the object's [key](AllPages::key) from being used again.
pub(super) struct Lease {
    registry: Weak<Registry<Pages>>,
    place: Place,
}

impl Lease {
    pub(super) fn key(&self) -> usize {
        self.registry.as_ptr().addr()
    }

    pub(super) fn object_is_gone(&self) -> bool {
        self.registry.strong_count() == 0
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        if model_has_failed() {
            return;
        }
        if let Some(registry) = self.registry.upgrade() {
            // SAFETY: `lease` took the place, and this is the end of the right to it.
            unsafe { registry.give_back(self.place) };
        }
    }
}
