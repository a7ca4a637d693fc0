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

/// Gives up the twin when dropped: after a failed flip, or a panic that leaves the spare half changed.
struct NoTwin<'a>(&'a mut bool);

impl Drop for NoTwin<'_> {
    #[inline]
    fn drop(&mut self) {
        *self.0 = false;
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

    /// Starts an update that does not use the twin.
    #[inline]
    pub(super) fn begin(&mut self) -> Draft<T> {
        // A store that is not needed would slow the flip, which waits for it.
        if self.has_twin {
            self.has_twin = false;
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
        let times = old.stamp().max(self.born)..self.state.stamp();
        if times.is_empty() {
            return Replaced::Unseen;
        }
        let guard = AbortOnUnwind;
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
    /// Runs `change` once or twice, and gives it back if a value was [retired](Replaced::Retired).
    /// None of the user's code runs after that, not even the closure's `Drop`, so no panic comes before
    /// the caller has woken the sleepers.
    ///
    /// # Safety
    ///
    /// See [`Pool`].
    #[inline(always)]
    pub(super) unsafe fn modify<F: Fn(&mut T)>(
        &mut self,
        change: F,
        slot: &Slot<T>,
        timeline: &Timeline,
    ) -> Option<F> {
        if self.has_twin {
            let (state, current, spare) = (self.state, self.current(), self.spare());
            let unless_finished = NoTwin(&mut self.has_twin);
            // SAFETY: the spare is the writer's own, and a twin is full.
            unsafe { spare.as_ref().change(&change) };
            if let Some(new) = slot.try_flip(state, timeline) {
                self.state = new;
                // SAFETY: the slot was open until the flip, so no scan has taken the old value.
                unsafe { current.as_ref().change(change) };
                mem::forget(unless_finished);
                // SAFETY: the caller's promise.
                unsafe { self.drop_an_old_value(timeline) };
                return None;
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
    unsafe fn modify_a_clone<F: Fn(&mut T)>(
        &mut self,
        change: F,
        slot: &Slot<T>,
        timeline: &Timeline,
    ) -> Option<F> {
        let draft = self.begin();
        // SAFETY: the caller's promise.
        let (current, spare) = unsafe { (self.current().as_ref(), draft.spare.as_ref()) };
        // SAFETY: the current value is only read, and the spare is the writer's own.
        let replaced = unsafe {
            spare.fill_with_clone(current.get());
            spare.change(&change);
            self.publish(draft, slot, timeline)
        };
        if replaced == Replaced::Retired {
            return Some(change);
        }
        // A closed slot cannot be flipped, so a twin would be of no use.
        if self.state.is_open() {
            // SAFETY: no scan can take the old value, which is now the spare.
            unsafe { current.change(change) };
            self.has_twin = true;
        }
        // SAFETY: the caller's promise.
        unsafe { self.drop_an_old_value(timeline) };
        None
    }
}
