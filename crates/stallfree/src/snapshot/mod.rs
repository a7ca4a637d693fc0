//! A wait-free atomic snapshot: see [`Snapshot`].
//!
//! # How it works
//!
//! The design is in the line of versioned compare-and-swap (Wei, Ben-David, Blelloch, Fatourou,
//! Ruppert and Sun, 2021) and coordinated collect (Riany, Shavit and Touitou, 2001).
//!
//! Each value has a *stamp* from a shared clock. A scan *seals* the latest stamp, so that later
//! updates get the next, and takes it as its *time*. It returns, from each slot, the last value whose
//! stamp is not after that time. An update takes effect at an instant when the clock shows its stamp,
//! and a scan at one between the sealing of its time and the next stamp.
//!
//! - An update is published first and stamped second, by the writer or by a scan that finds it
//!   *pending*. So no scan passes a slot and then has a value appear there with an earlier stamp.
//! - While the clock stands still the writer leaves its slot *open*, and replaces the value with one
//!   compare-and-swap that keeps the stamp. A scan *closes* a slot before it takes the value, which
//!   makes that compare-and-swap fail.
//! - A replaced value belongs to the times from its own stamp up to the next. If there are none it
//!   is dropped at once. Otherwise it is *retired*, until no reader announces such a time.
//! - The first update after a seal moves the clock too. So a scan that finds the clock where its
//!   last scan left it returns the same view, after one load and no write.

#![allow(unsafe_code)]

mod list;
#[cfg(feature = "std")]
mod owned_view;
mod pool;
mod reader;
mod slot;
mod state;
#[cfg(test)]
mod tests;
mod timeline;
mod view;
mod writer;

use alloc::boxed::Box;
use core::fmt;

use crossbeam_utils::CachePadded;

#[cfg(feature = "std")]
pub(crate) use self::owned_view::OwnedView;
use self::pool::Pool;
pub use self::reader::Reader;
use self::slot::Slot;
use self::timeline::Timeline;
pub use self::view::{Iter, View};
pub use self::writer::Writer;
use crate::Error;
use crate::atomic_snapshot::copies;
use crate::claim::Claims;
use crate::error::{check_slots, or_panic};
use crate::sync::{Arc, UnsafeCell};

/// An array of slots, each with one writer, that any number of readers can read whole at one instant.
///
/// Cloning gives another handle to the same slots.
///
/// ```
/// use std::thread;
/// use stallfree::Snapshot;
///
/// // Each worker keeps a count and a sum, which must agree in every reading.
/// let snapshot = Snapshot::new(4, (0u64, 0u64));
/// let mut reader = snapshot.reader();
/// thread::scope(|scope| {
///     for slot in 0..4 {
///         let mut writer = snapshot.writer_at(slot).unwrap();
///         scope.spawn(move || writer.update_with(|(count, sum)| (count + 1, sum + 10)));
///     }
///     assert!(reader.scan().iter().all(|(count, sum)| *sum == count * 10));
/// });
/// assert_eq!(reader.scan().to_vec(), [(1, 10); 4]);
/// ```
///
/// # Guarantees
///
/// Updates and scans are linearizable and wait-free. With `n` slots, and `r` the most readers that
/// have existed or been under construction at once:
///
/// | | usual steps | most steps | allocates |
/// |---|---|---|---|
/// | [`Writer::update`] | 2 | `13 + 4r` | only when the slot's pool is first used or grows |
/// | [`Reader::scan`] | 1 if nothing changed, or else about `n` | `7 + n(13 + 2b)` | never |
///
/// A slot has a pool of at most `b = 2 + r + r / 2` buffers, however many updates there are and
/// whichever threads are frozen. It has 4 more if `T` needs no drop and fits in 256 bytes. Pools do
/// not shrink. Neither operation clones a value.
///
/// A replaced value is dropped by that update if no scan came while it was current. Otherwise it stays
/// until its readers have scanned again or gone, and a later update reuses its buffer. Only an update
/// that follows a scan does that, so if scans stop, the value stays until the last handle is dropped.
///
/// # When to use something else
///
/// A slot has one writer, and an update replaces its whole value. Use a lock to change a large value
/// in place or several slots together, and a single `ArcSwap` if writes are rare.
pub struct Snapshot<T> {
    shared: Arc<Shared<T>>,
}

struct Shared<T> {
    timeline: Timeline,
    slots: Box<[CachePadded<Slot<T>>]>,
    /// Apart from `slots`, so that scans do not pull the writers' own data into their caches.
    pools: Box<[CachePadded<UnsafeCell<Pool<T>>>]>,
    claims: Claims,
}

// SAFETY: values move in, are shared and are dropped on any threads, hence both bounds. A pool is
// used only by the holder of its slot's claim, and points only to buffers that `slots` owns.
unsafe impl<T: Send + Sync> Send for Shared<T> {}
// SAFETY: as for `Send`.
unsafe impl<T: Send + Sync> Sync for Shared<T> {}

impl<T> Snapshot<T> {
    /// Makes `slots` slots that each hold a clone of `value`.
    ///
    /// # Panics
    ///
    /// If [`try_new`](Self::try_new) would fail.
    #[must_use]
    #[track_caller]
    pub fn new(slots: usize, value: T) -> Self
    where
        T: Clone,
    {
        or_panic(Self::try_new(slots, value))
    }

    /// Makes `slots` slots that each hold a clone of `value`.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidSlots`] for no slots or more than [`MAX_SLOTS`](crate::MAX_SLOTS).
    pub fn try_new(slots: usize, value: T) -> Result<Self, Error>
    where
        T: Clone,
    {
        Self::try_from_fn(slots, copies(value, slots))
    }

    /// Makes `slots` slots, of which slot `i` holds `value(i)`.
    ///
    /// # Panics
    ///
    /// If [`try_from_fn`](Self::try_from_fn) would fail.
    #[must_use]
    #[track_caller]
    pub fn from_fn(slots: usize, value: impl FnMut(usize) -> T) -> Self {
        or_panic(Self::try_from_fn(slots, value))
    }

    /// Makes `slots` slots, of which slot `i` holds `value(i)`.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidSlots`] for no slots or more than [`MAX_SLOTS`](crate::MAX_SLOTS).
    pub fn try_from_fn(slots: usize, value: impl FnMut(usize) -> T) -> Result<Self, Error> {
        check_slots(slots)?;
        Ok(Self::starting_at(
            timeline::FIRST_TIME,
            (0..slots).map(value),
        ))
    }

    /// `time` is odd.
    fn starting_at(time: u64, values: impl ExactSizeIterator<Item = T>) -> Self {
        let claims = Claims::new(values.len());
        let slots: Box<[_]> = values
            .map(|value| CachePadded::new(Slot::new(value, time)))
            .collect();
        let pools = slots
            .iter()
            .map(|slot| CachePadded::new(UnsafeCell::new(Pool::new(slot))))
            .collect();
        Self {
            shared: Arc::new(Shared {
                timeline: Timeline::new(time),
                slots,
                pools,
                claims,
            }),
        }
    }

    /// The number of slots.
    #[must_use]
    pub fn slots(&self) -> usize {
        self.shared.slots.len()
    }

    /// Claims the first free slot. Dropping the writer frees the slot and leaves its value.
    ///
    /// # Errors
    ///
    /// [`Error::NoFreeSlot`] if each slot had a writer when this call came to it.
    pub fn writer(&self) -> Result<Writer<T>, Error> {
        Writer::claim(&self.shared, None)
    }

    /// Claims the given slot.
    ///
    /// # Errors
    ///
    /// [`Error::OutOfRange`] if there is no such slot, and [`Error::Taken`] if it has a writer.
    pub fn writer_at(&self, slot: usize) -> Result<Writer<T>, Error> {
        Writer::claim(&self.shared, Some(slot))
    }

    /// Adds a reader. This allocates, and may retry while others add readers, so keep the reader
    /// for many scans.
    #[must_use]
    pub fn reader(&self) -> Reader<T> {
        Reader::new(&self.shared)
    }
}

impl<T> Clone for Snapshot<T> {
    fn clone(&self) -> Self {
        Self {
            shared: Arc::clone(&self.shared),
        }
    }
}

impl<T> fmt::Debug for Snapshot<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Snapshot")
            .field("slots", &self.slots())
            .finish_non_exhaustive()
    }
}
