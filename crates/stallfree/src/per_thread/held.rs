//! The slots that this thread holds, one in each `PerThread` that it has used.
//!
//! The thread keeps only an address and a lease for each, so it keeps no value alive. No two objects
//! ever have the same [`Id`], so an address is given out only to the object that it points into.

use alloc::collections::BTreeMap;
use alloc::collections::btree_map::Entry;
use core::cell::{Cell, RefCell};
use core::ptr::NonNull;

use crate::claim::Lease;
use crate::sync::{AtomicU64, Relaxed, const_unless_loom, local, model_has_failed, next_serial};

/// An object's name, which it gets when a thread first keeps a slot in it.
pub(super) struct Id(AtomicU64);

const UNNAMED: u64 = 0;

impl Id {
    const_unless_loom! {
        pub(super) fn new() -> Self {
            Self(AtomicU64::new(UNNAMED))
        }
    }

    #[inline]
    fn get(&self) -> u64 {
        // Relaxed: it is set once, and a thread that has a slot has seen that.
        self.0.load(Relaxed)
    }

    fn get_or_assign(&self) -> u64 {
        match self.get() {
            UNNAMED => {
                let new = next_serial();
                // Relaxed: the name is all that it tells.
                let earlier = self.0.compare_exchange(UNNAMED, new, Relaxed, Relaxed);
                earlier.err().unwrap_or(new)
            }
            name => name,
        }
    }
}

#[inline]
fn place(id: u64) -> usize {
    id as usize % RECENT_PLACES
}

/// A slot of any type.
pub(super) type Address = NonNull<()>;

const RECENT_PLACES: usize = 16;
const NO_SLOT: (u64, Address) = (u64::MAX, NonNull::dangling());

local! {
    /// Copies of some entries of `HELD`. With no destructor, it costs less to reach.
    static RECENT: [Cell<(u64, Address)>; RECENT_PLACES] =
        [const { Cell::new(NO_SLOT) }; RECENT_PLACES];
}

local! {
    static HELD: RefCell<Held> = RefCell::new(Held {
        slots: BTreeMap::new(),
        purge_at: 0,
    });
}

struct Held {
    slots: BTreeMap<u64, (Address, Lease)>,
    /// The size at which the entries of dropped objects are next taken out.
    purge_at: usize,
}

impl Drop for Held {
    fn drop(&mut self) {
        if !model_has_failed() {
            // Before the leases go, as later destructors of this thread may still call `find`.
            let _ = RECENT.try_with(|recent| recent.iter().for_each(|place| place.set(NO_SLOT)));
        }
    }
}

/// This thread's slot in an object. The thread has its claim until its destructors run.
#[inline]
pub(super) fn find(id: &Id) -> Option<Address> {
    let id = id.get();
    match RECENT.try_with(|recent| recent[place(id)].get()) {
        Ok((found, address)) if found == id => Some(address),
        _ => look_up(id),
    }
}

#[inline(never)]
fn look_up(id: u64) -> Option<Address> {
    // The borrow fails only under an allocator that records its calls in a `PerThread`.
    let found = HELD.try_with(|held| Some(held.try_borrow().ok()?.slots.get(&id)?.0));
    let address = found.ok()??;
    let _ = RECENT.try_with(|recent| recent[place(id)].set((id, address)));
    Some(address)
}

/// Makes a slot this thread's until it ends. Gives the lease back if the thread has a slot in that
/// object already, or is ending.
pub(super) fn keep(id: &Id, address: Address, lease: Lease) -> Option<Lease> {
    let mut lease = Some(lease);
    let _ = HELD.try_with(|held| {
        let Ok(mut held) = held.try_borrow_mut() else {
            return;
        };
        if held.slots.len() >= held.purge_at {
            held.slots.retain(|_, (_, lease)| !lease.is_orphan());
            held.purge_at = 2 * held.slots.len() + 8;
        }
        if let Entry::Vacant(entry) = held.slots.entry(id.get_or_assign()) {
            entry.insert((address, lease.take().expect("taken only here")));
        }
    });
    lease
}
