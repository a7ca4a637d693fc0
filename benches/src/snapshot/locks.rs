//! Locks. A scan sums in place under the lock, and copies nothing.

use std::mem;
use std::ops::Range;
use std::sync::Arc;

use crossbeam_utils::CachePadded;
use parking_lot::RwLock;

use super::interface::{Build, Read, Shared, Write};
use super::value::{Value, sum};

macro_rules! one_lock {
    ($($lock:ident)::+, $write:ident, $read:ident $(, $unwrap:ident)?) => {
        impl<V: Value> Shared for $($lock)::+<Vec<V>> {
            fn with_slots(slots: usize) -> Self {
                Self::new(vec![V::new(0); slots])
            }

            #[inline]
            fn update(&self, slot: usize, count: u64) {
                self.$write()$(.$unwrap())?[slot] = V::new(count);
            }

            #[inline]
            fn scan(&self, _: usize) -> u64 {
                sum(self.$read()$(.$unwrap())?.iter())
            }
        }
    };
}

one_lock!(std::sync::Mutex, lock, lock, unwrap);
one_lock!(std::sync::RwLock, write, read, unwrap);
one_lock!(parking_lot::Mutex, lock, lock);
one_lock!(parking_lot::RwLock, write, read);

/// Writers never meet, and scans share. A scan is atomic only if it holds all the locks at once.
pub(super) struct PerSlot<V> {
    slots: Arc<[CachePadded<RwLock<V>>]>,
    first: usize,
    /// Always empty: the allocation in which a scan keeps its guards.
    room: Vec<usize>,
}

impl<V: Value> Build for PerSlot<V> {
    type Writer = Self;
    type Reader = Self;

    fn build(slots: usize, writers: Vec<Range<usize>>, readers: usize) -> (Vec<Self>, Vec<Self>) {
        let slots: Arc<[_]> = (0..slots).map(|_| RwLock::new(V::new(0)).into()).collect();
        let handle = |first| Self {
            slots: Arc::clone(&slots),
            first,
            room: Vec::new(),
        };
        (
            writers.iter().map(|own| handle(own.start)).collect(),
            (0..readers).map(|_| handle(0)).collect(),
        )
    }
}

impl<V: Value> Write for PerSlot<V> {
    #[inline]
    fn update(&mut self, nth: usize, count: u64) {
        *self.slots[self.first + nth].write() = V::new(count);
    }
}

impl<V: Value> Read for PerSlot<V> {
    #[inline]
    fn scan(&mut self) -> u64 {
        let mut guards = recycle(mem::take(&mut self.room));
        guards.extend(self.slots.iter().map(|slot| slot.read()));
        let total = sum(guards.iter().map(|guard| &**guard));
        self.room = recycle(guards);
        total
    }
}

/// Empties a vector. `collect` keeps its allocation when both types have one layout.
#[inline]
fn recycle<A, B>(mut vector: Vec<A>) -> Vec<B> {
    vector.clear();
    vector.into_iter().map(|_| unreachable!()).collect()
}

#[test]
fn a_scan_keeps_the_room_for_its_guards() {
    let (_, mut readers) = PerSlot::<u8>::build(8, Vec::new(), 1);
    readers[0].scan();
    assert!(readers[0].room.capacity() >= 8);
}
