//! Slots that are added while scans run.
//!
//! Adding a slot is an update. Like any other, it is published first and stamped second, by whichever
//! thread comes to it. A scan has the slots whose stamps are not after its time. Everyone stamps
//! from the oldest slot to the newest, so those are always the first few, and a slot keeps its index.

// Without `std` nobody adds a slot.
#![cfg_attr(not(feature = "std"), allow(dead_code))]

use alloc::vec::Vec;
use core::cell::Cell;
use core::ptr::{self, NonNull};

use crossbeam_utils::CachePadded;

use super::list::List;
use super::pool::Pool;
use super::slot::Slot;
use super::timeline::Timeline;

use crate::sync::{ContendedU64, SeqCst, UnsafeCell};

const UNSTAMPED: u64 = 0;

pub(super) struct AddedSlots<T>(List<AddedSlot<T>>);

/// A slot, with all that its writer needs.
pub(crate) struct AddedSlot<T> {
    pub(super) slot: Slot<T>,
    born: ContendedU64,

    pub(super) writer: CachePadded<WriterPart<T>>,
}

/// What only the thread that holds the slot touches.
#[repr(C)]
pub(super) struct WriterPart<T> {
    /// Whether a call on this thread has the pool.
    pub(super) busy: Cell<bool>,
    pub(super) pool: UnsafeCell<Pool<T>>,
}

impl<T> AddedSlot<T> {
    fn born(&self) -> u64 {
        // Birth: acquires from `stamp`, so that the next slot's stamp is no earlier. Sleep: the load must
        // follow the counting of a sleeper. loom cannot see this weakened, even to `Relaxed`.
        self.born.load(SeqCst)
    }

    /// The slot's stamp, which this gives it if nobody has.
    fn stamp(&self, timeline: &Timeline) -> u64 {
        let born = self.born();
        if born != UNSTAMPED {
            return born;
        }
        let stamp = timeline.release_and_take_stamp();
        // Birth: releases to `born`, and acquires as that does. Sleep: the exchange must precede the
        // reading of the count of sleepers. loom cannot see this weakened, even to `Relaxed`.
        match (self.born).compare_exchange(UNSTAMPED, stamp, SeqCst, SeqCst) {
            Ok(_) => stamp,
            Err(born) => born,
        }
    }
}

impl<T> AddedSlots<T> {
    pub(super) fn new() -> Self {
        Self(List::new())
    }

    /// From the newest to the oldest.
    pub(super) fn iter(&self) -> impl Iterator<Item = &AddedSlot<T>> {
        self.0.iter()
    }

    /// Adds a slot that only the caller may change. It retries only if another is added first.
    pub(super) fn add(&self, slot: Slot<T>, timeline: &Timeline) -> &AddedSlot<T> {
        let added = self.0.push(AddedSlot {
            writer: CachePadded::new(WriterPart {
                busy: Cell::new(false),
                pool: UnsafeCell::new(Pool::new(&slot)),
            }),
            slot,
            born: ContendedU64::new(UNSTAMPED),
        });
        let unstamped: Vec<_> = (self.iter())
            .skip_while(|newer| !ptr::eq(*newer, added))
            .skip(1)
            .take_while(|older| older.born() == UNSTAMPED)
            .collect();
        for older in unstamped.iter().rev() {
            older.stamp(timeline);
        }
        let born = added.stamp(timeline);
        // SAFETY: no other thread touches the writer's part.
        (added.writer.pool).with_mut(|pool| unsafe { (*pool).set_born(born) });
        added
    }

    /// The slots that were added after the last of `known`, from the newest to the oldest.
    fn newer(
        &self,
        known: &[NonNull<AddedSlot<T>>],
    ) -> impl Iterator<Item = &AddedSlot<T>> + use<'_, T> {
        let last = known.last().copied();
        self.iter()
            .take_while(move |&added| Some(added.into()) != last)
    }

    pub(super) fn has_grown(&self, known: &[NonNull<AddedSlot<T>>]) -> bool {
        self.newer(known).any(|added| added.born() != UNSTAMPED)
    }

    /// Adds the slots of `time` to `known`, which has those of an earlier time, oldest first.
    /// The caller has seen `time` sealed, and so has acquired every slot with a stamp not after it.
    pub(super) fn catch_up(
        &self,
        known: &mut Vec<NonNull<AddedSlot<T>>>,
        time: u64,
        timeline: &Timeline,
    ) {
        let newer: Vec<_> = self.newer(known).collect();
        let born = (newer.into_iter().rev()).take_while(|added| added.stamp(timeline) <= time);
        known.extend(born.map(NonNull::from));
    }
}
