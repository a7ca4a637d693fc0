//! A writer's own part of a slot, and the two ways to change the value.
//!
//! Both fill the *spare*, which is the buffer on the side that is not current, and publish it.
//! `modify` then makes the same change to the value that it replaced, if no scan can have taken that.
//! The spare is then a *twin* of the current value, and the next change needs no copy.
//!
//! The two runs of a change may differ, so a twin is used only while no scan has taken a value since
//! the two were cloned from one. The flip that publishes it fails otherwise, and the change starts
//! again from a clone. So each value that scans see descends from the last that they could see.

use core::mem;
use core::ptr::NonNull;

use super::buffer::Buffer;
use super::slot::Slot;
use super::spares::Spares;
use super::state::State;
use super::timeline::Timeline;
use crate::sync::model_has_failed;

/// The methods that take a slot and a timeline are unsafe for one reason: the pool must have been
/// made from that slot, which that timeline serves. The pool's buffers then live as long as the call.
pub(super) struct Pool<T> {
    /// The slot's state after the last update. A scan may have closed it since.
    state: State,
    /// A copy of the slot's sides. Between updates, the spare is the writer's own.
    sides: [NonNull<Buffer<T>>; 2],
    /// Whether the spare has had every change that the current value has had, each in full.
    has_twin: bool,
    /// No scan with an earlier time looks at the slot.
    born: u64,
    spares: Spares<T>,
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
            has_twin: false,
            born: 0,
            spares: Spares::new(),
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

    /// Makes the spare current. The new spare may hold an old value.
    ///
    /// # Safety
    ///
    /// See [`Pool`]. The spare is full.
    #[inline]
    pub(super) unsafe fn publish(&mut self, slot: &Slot<T>, timeline: &Timeline) -> Replaced {
        self.has_twin = false;
        match slot.try_flip(self.state, timeline) {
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
    /// As for `publish`.
    #[inline(never)]
    unsafe fn publish_with_new_stamp(&mut self, slot: &Slot<T>, timeline: &Timeline) -> Replaced {
        let old = self.state;
        self.state = slot.publish(old, timeline);
        let times = old.stamp().max(self.born)..self.state.stamp();
        if times.is_empty() {
            return Replaced::Unseen;
        }
        let guard = AbortOnUnwind;
        let buffer = self.sides[old.side()];
        // SAFETY: the pool holds only buffers of `slot`, which live as long as it does.
        unsafe { slot.retire(buffer.as_ref(), &times) };
        let spare = self.spares.exchange(buffer, times, slot, timeline);
        self.sides[old.side()] = spare;
        // SAFETY: as above.
        unsafe { slot.replace_side(old.side(), spare.as_ref()) };
        mem::forget(guard);
        Replaced::Retired
    }

    /// Ends an update that retired nothing, by dropping at most one value that readers have left.
    ///
    /// # Safety
    ///
    /// The pool's slot is alive, and `timeline` serves it.
    #[inline]
    pub(super) unsafe fn drop_an_old_value(&mut self, timeline: &Timeline) {
        if mem::needs_drop::<T>() {
            if let Some(buffer) = self.spares.next_to_empty(timeline) {
                // SAFETY: a sweep has acquired the announcements with which readers gave it up.
                unsafe { buffer.as_ref().clear() };
            }
        }
    }
}

impl<T: Clone> Pool<T> {
    /// Runs `change` once or twice. None of the user's code runs after a value has been retired, so
    /// no panic comes between that and the caller's waking of the sleepers.
    ///
    /// # Safety
    ///
    /// See [`Pool`].
    #[inline]
    pub(super) unsafe fn modify(
        &mut self,
        change: impl Fn(&mut T),
        slot: &Slot<T>,
        timeline: &Timeline,
    ) -> Replaced {
        // Taken, so that a spare which `change` leaves half done is no twin.
        if mem::take(&mut self.has_twin) {
            let (state, current, spare) = (self.state, self.current(), self.spare());
            // SAFETY: the spare is the writer's own, and a twin is full.
            unsafe { spare.as_ref().change(&change) };
            if let Some(new) = slot.try_flip(state, timeline) {
                self.state = new;
                // SAFETY: the slot was open until the flip, so no scan has taken the old value.
                unsafe { current.as_ref().change(change) };
                self.has_twin = true;
                // SAFETY: the caller's promise.
                unsafe { self.drop_an_old_value(timeline) };
                return Replaced::Unseen;
            }
        }
        // SAFETY: the caller's promise.
        unsafe { self.modify_a_clone(change, slot, timeline) }
    }

    /// After a failed flip the stamp changes, so this runs `change` only once more.
    ///
    /// # Safety
    ///
    /// See [`Pool`].
    #[inline(never)]
    unsafe fn modify_a_clone(
        &mut self,
        change: impl Fn(&mut T),
        slot: &Slot<T>,
        timeline: &Timeline,
    ) -> Replaced {
        // SAFETY: the caller's promise.
        let (current, spare) = unsafe { (self.current().as_ref(), self.spare().as_ref()) };
        // SAFETY: the current value is only read, and the spare is the writer's own.
        let replaced = unsafe {
            spare.fill_with_clone(current.get());
            spare.change(&change);
            self.publish(slot, timeline)
        };
        if replaced == Replaced::Unseen {
            // A closed slot cannot be flipped, so a twin would be of no use.
            if self.state.is_open() {
                // SAFETY: no scan can take the old value, which is now the spare.
                unsafe { current.change(change) };
                self.has_twin = true;
            }
            // SAFETY: the caller's promise.
            unsafe { self.drop_an_old_value(timeline) };
        }
        replaced
    }
}
