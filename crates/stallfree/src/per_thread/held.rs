//! This thread's table of what it holds in each `PerThread` that it has used.
//!
//! The table has only addresses and leases, so it keeps no value alive. It is a hash table with open
//! addressing, written out here so that the whole look-up is a few instructions, inlined into `modify`.
//!
//! An entry's key is an address that the entry's lease keeps from being used again. So an entry is found
//! only for the object that it points into, however many copies of this crate the process has. Each copy
//! has its own table, and a thread that uses one object through two copies holds two slots in it.

use alloc::vec;
use alloc::vec::Vec;
use core::cell::{Cell, RefCell};
use core::{mem, ptr};

use super::pages::{Address, Lease, Pages};
use crate::hint::rarely;
use crate::sync::{local, model_has_failed};

/// What an object is looked up by.
#[derive(Clone, Copy)]
pub(super) struct Name {
    /// The [key](Lease::key) of its leases, or 0 if no thread has one yet.
    pub(super) key: usize,
    /// Where the search starts. Any number will do, and consecutive ones never collide.
    pub(super) hash: usize,
}

/// What a thread holds in one object. With a `NonNull` here, the compiler would test it for null to tell
/// whether `find` had succeeded.
#[derive(Clone, Copy)]
pub(super) struct Held {
    pub(super) pages: *const Pages,
    /// Copies of two pointers, which save `modify` some loads: the slot of page 0, and the snapshot.
    pub(super) first_slot: Option<Address>,
    pub(super) snapshot: *const (),
}

#[derive(Clone, Copy)]
struct Entry {
    key: usize,
    held: Held,
}

const VACANT: Entry = Entry {
    key: usize::MAX,
    held: Held {
        pages: ptr::null(),
        first_slot: None,
        snapshot: ptr::null(),
    },
};

/// What `find` reads. It has no destructor, so it costs less to reach than `TABLE`.
struct Cache {
    /// The first entry of `TABLE` and the index of its last, or `EMPTY` while it is changed and once it
    /// is gone.
    entries: Cell<RawEntries>,
    /// A copy of the entry that was found last. Its address is fixed, so the processor can go on to the
    /// slot before it has loaded the object's name.
    latest: Cell<Entry>,
}

type RawEntries = (*const Entry, usize);
const EMPTY: RawEntries = (&VACANT, 0);

local! {
    static CACHE: Cache = Cache {
        entries: Cell::new(EMPTY),
        latest: Cell::new(VACANT),
    };
}

local! {
    static TABLE: RefCell<Table> = RefCell::new(Table {
        entries: Vec::new(),
        leases: Vec::new(),
    });
}

struct Table {
    /// The length is a power of two, and at least half are vacant.
    entries: Vec<Entry>,
    /// The hash and the lease of each entry that is not vacant.
    leases: Vec<(usize, Lease)>,
}

fn set_cache(entries: RawEntries) {
    let _ = CACHE.try_with(|cache| {
        cache.entries.set(entries);
        cache.latest.set(VACANT);
    });
}

impl Drop for Table {
    fn drop(&mut self) {
        if !model_has_failed() {
            // Before the leases go, as later destructors of this thread may still call `find`.
            set_cache(EMPTY);
        }
    }
}

/// The index of the entry with this name, or else of the vacant one where it belongs.
#[inline(always)]
fn search(name: Name, last: usize, key_at: impl Fn(usize) -> usize) -> Result<usize, usize> {
    let mut index = name.hash & last;
    while key_at(index) != name.key {
        rarely();
        if key_at(index) == VACANT.key {
            return Err(index);
        }
        // An odd stride comes to every entry. Each key has its own, so no long runs form.
        index = index.wrapping_add(name.key >> 3 | 1) & last;
    }
    Ok(index)
}

/// What this thread holds in an object. It has the lease until its destructors run.
#[inline(always)]
pub(super) fn find(name: Name) -> Option<Held> {
    let latest = CACHE.try_with(|cache| cache.latest.get()).ok()?;
    if latest.key == name.key {
        return Some(latest.held);
    }
    rarely();
    let (entries, last) = CACHE.try_with(|cache| cache.entries.get()).ok()?;
    // SAFETY: `search` gives no index after `last`, and cached entries are alive and unchanged.
    let entry = |index| unsafe { &*entries.add(index) };
    let found = *entry(search(name, last, |index| entry(index).key).ok()?);
    let _ = CACHE.try_with(|cache| cache.latest.set(found));
    Some(found.held)
}

/// Does nothing if the thread is ending, or if an allocator calls it from inside itself.
fn change_table(change: impl FnOnce(&mut Table)) {
    let _ = TABLE.try_with(|table| {
        if let Ok(mut table) = table.try_borrow_mut() {
            set_cache(EMPTY);
            change(&mut table);
            set_cache((table.entries.as_ptr(), table.entries.len() - 1));
        }
    });
}

/// Keeps a lease until this thread ends. Returns it if the thread has one for that object already,
/// or is ending.
pub(super) fn keep(hash: usize, held: Held, lease: Lease) -> Option<Lease> {
    let key = lease.key();
    let mut lease = Some(lease);
    change_table(|table| {
        if table.leases.len() >= table.entries.len() / 2 {
            table.rebuild();
        }
        if let Err(vacant) = position(&table.entries, Name { key, hash }) {
            table.leases.reserve(1);
            table.leases.extend(lease.take().map(|lease| (hash, lease)));
            table.entries[vacant] = Entry { key, held };
        }
    });
    lease
}

/// Notes that the pages which this thread keeps now have a slot for page 0.
pub(super) fn set_first_slot(name: Name, slot: Option<Address>) {
    change_table(|table| {
        if let Ok(index) = position(&table.entries, name) {
            table.entries[index].held.first_slot = slot;
        }
    });
}

fn position(entries: &[Entry], name: Name) -> Result<usize, usize> {
    search(name, entries.len() - 1, |index| entries[index].key)
}

impl Table {
    /// Leaves out the objects that are gone, and makes room for half as many again as remain.
    fn rebuild(&mut self) {
        let alive = self.leases.iter().filter(|(_, it)| !it.object_is_gone());
        let vacant = vec![VACANT; (3 * alive.count() + 8).next_power_of_two()];
        // After the allocation, so that its failure leaves no entry without a lease.
        let old = mem::replace(&mut self.entries, vacant);
        self.leases.retain(|(_, lease)| !lease.object_is_gone());
        for &(hash, ref lease) in &self.leases {
            let key = lease.key();
            let [Ok(from) | Err(from), Ok(to) | Err(to)] =
                [&old, &self.entries].map(|entries| position(entries, Name { key, hash }));
            self.entries[to] = old[from];
        }
        self.leases.shrink_to(self.entries.len() / 2);
    }
}
