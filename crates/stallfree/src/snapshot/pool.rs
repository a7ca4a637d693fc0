//! A writer's own part of a slot, and how it publishes a value.
//!
//! An update fills the *spare*, which is the buffer on the side that is not current, and makes that side
//! current. If a scan may have taken the old value, its buffer is retired and a free one takes its place.

mod modify;

use core::mem;
use core::num::NonZeroU64;
use core::ptr::NonNull;

use super::buffer::Buffer;
use super::extras::Extras;
use super::slot::Slot;
use super::state::State;
use super::timeline::Timeline;
use crate::sync::model_has_failed;

/// The methods that take a slot and a timeline are unsafe for one reason: the pool must have been
/// made from that slot, which that timeline serves. The pool's buffers then live as long as the call.
///
/// The fields that a flip uses come first, so that they share a cache line.
#[repr(C)]
pub(super) struct Pool<T> {
    /// The slot's state after the last update. A scan may have closed it since.
    state: State,
    /// A copy of the slot's sides. Between updates, the spare is the writer's own.
    sides: [NonNull<Buffer<T>>; 2],
    spare_holds: SpareHolds,
    /// Counts down from the last new stamp.
    flips_before_bias: u32,
    /// The stamp of `state`, if the slot was biased with it. Testing this is quicker than decoding `state`.
    biased_at: Option<NonZeroU64>,
    extras: Extras<T>,
    /// No scan with an earlier time looks at the slot.
    born: u64,
}

/// How many changes in place a slot has under one stamp before it is biased. The locked instructions
/// of that many cost about as much as one barrier, so a program with frequent scans never pays for one.
const FLIPS_BEFORE_BIAS: u32 = if cfg!(any(loom, stallfree_hooks)) {
    1
} else {
    2048
};

#[derive(Clone, Copy, PartialEq, Eq)]
enum SpareHolds {
    /// A value that has had every change that the current one has had, each in full.
    Twin,
    /// Some older value, or none.
    AnyValue,
    /// What a panic has left, which may only be dropped.
    HalfChanged,
}

/// An update that has begun.
pub(super) struct Draft<T> {
    /// Read before the value is written, or the compiler would read it again.
    state: State,
    pub(super) spare: NonNull<Buffer<T>>,
}

/// What became of the value that an update replaced.
#[derive(Clone, Copy, PartialEq, Eq)]
#[must_use]
pub(super) enum Replaced {
    /// No scan can take it.
    Unseen,
    /// A scan came while it was current, so this is the update that must wake the sleepers.
    Retired,
}

/// Until a retired buffer has left its side, the next update would overwrite it under its readers.
/// Only a failed allocation can unwind in between, and only in a program that makes those panic.
struct AbortOnUnwind;

impl Drop for AbortOnUnwind {
    fn drop(&mut self) {
        if !model_has_failed() {
            // A panic during a panic aborts, with or without `std`.
            panic!("an allocation failed while a snapshot value was being retired");
        }
    }
}

impl<T> Pool<T> {
    pub(super) fn new(slot: &Slot<T>) -> Self {
        Self {
            state: slot.state(),
            sides: [0, 1].map(|side| slot.side(side).into()),
            spare_holds: SpareHolds::AnyValue,
            flips_before_bias: FLIPS_BEFORE_BIAS,
            biased_at: None,
            born: 0,
            extras: Extras::new(),
        }
    }

    /// For a slot that was added at `stamp`, so that earlier scans do not hold its first value.
    pub(super) fn set_born(&mut self, stamp: u64) {
        self.born = stamp;
    }

    #[inline]
    pub(super) fn current(&self) -> NonNull<Buffer<T>> {
        self.sides[self.state.side()]
    }

    #[inline]
    pub(super) fn spare(&self) -> NonNull<Buffer<T>> {
        self.sides[self.state.other_side()]
    }

    /// Starts an update that overwrites the spare, whatever that holds.
    #[inline]
    pub(super) fn begin(&mut self) -> Draft<T> {
        // A store that is not needed would slow the flip, which waits for it.
        if self.spare_holds != SpareHolds::AnyValue {
            self.spare_holds = SpareHolds::AnyValue;
        }
        Draft {
            state: self.state,
            spare: self.spare(),
        }
    }

    /// Makes the spare current. The new spare may hold an old value.
    ///
    /// # Safety
    ///
    /// See [`Pool`]. `draft` is from the last call of `begin`, and its spare is full.
    #[inline]
    pub(super) unsafe fn publish(
        &mut self,
        draft: Draft<T>,
        slot: &Slot<T>,
        timeline: &Timeline,
    ) -> Replaced {
        match slot.try_flip(draft.state, timeline) {
            Some(new) => {
                self.state = new;
                Replaced::Unseen
            }
            // SAFETY: the caller's promise.
            None => unsafe { self.publish_with_new_stamp(slot, timeline) },
        }
    }

    /// # Safety
    ///
    /// See [`Pool`]. The spare is full.
    #[inline(never)]
    unsafe fn publish_with_new_stamp(&mut self, slot: &Slot<T>, timeline: &Timeline) -> Replaced {
        let (old, buffer) = (self.state, self.current());
        self.state = slot.publish(old, timeline);
        (self.flips_before_bias, self.biased_at) = (FLIPS_BEFORE_BIAS, None);
        let times = old.stamp().max(self.born)..self.state.stamp();
        if times.is_empty() {
            return Replaced::Unseen;
        }
        let guard = AbortOnUnwind;
        // SAFETY: the pool holds only buffers of `slot`, which live as long as it does.
        unsafe { slot.retire(buffer.as_ref(), &times) };
        let spare = self.extras.exchange(buffer, times, slot, timeline);
        self.sides[old.side()] = spare;
        // SAFETY: as above.
        unsafe { slot.replace_side(old.side(), spare.as_ref()) };
        mem::forget(guard);
        Replaced::Retired
    }

    /// Drops at most one value that is left from when there were more readers. Updates that all retire a
    /// value would otherwise never come to it.
    ///
    /// # Safety
    ///
    /// The pool's slot is alive.
    #[inline]
    pub(super) unsafe fn drop_an_unneeded_value(&mut self) {
        if mem::needs_drop::<T>() {
            if let Some(buffer) = self.extras.next_unneeded() {
                // SAFETY: a sweep has acquired the announcements with which readers gave it up.
                unsafe { buffer.as_ref().clear() };
            }
        }
    }

    /// Ends an update that retired nothing, by dropping at most one value that readers have left.
    ///
    /// # Safety
    ///
    /// The pool's slot is alive, and `timeline` serves it.
    #[inline]
    pub(super) unsafe fn drop_an_old_value(&mut self, timeline: &Timeline) {
        if mem::needs_drop::<T>() {
            if let Some(buffer) = self.extras.next_to_empty(timeline) {
                // SAFETY: a sweep has acquired the announcements with which readers gave it up.
                unsafe { buffer.as_ref().clear() };
            }
        }
    }
}
