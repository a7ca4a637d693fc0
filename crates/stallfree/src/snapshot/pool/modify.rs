//! A change in place.
//!
//! It is made to the spare, which is then published, and again to the value that it replaced, if no
//! scan can have taken that. The spare is then a *twin* of the current value, and the next change needs
//! no copy.
//!
//! The two runs of a change may differ, so a twin is used only while no scan has taken a value since
//! the two were cloned from one. Otherwise the flip that publishes it fails, and the change starts
//! again from a clone. So each value that scans see descends from the last that they could see.

use core::mem;
use core::num::NonZeroU64;

use super::{FLIPS_BEFORE_BIAS, Pool, Replaced, SpareHolds};
use crate::hint::rarely;
use crate::snapshot::slot::Slot;
use crate::snapshot::state::State;
use crate::snapshot::timeline::Timeline;

/// Marks the spare as half changed if the user's code panics.
struct MarkOnUnwind<'a>(&'a mut SpareHolds);

impl Drop for MarkOnUnwind<'_> {
    #[inline]
    fn drop(&mut self) {
        *self.0 = SpareHolds::HalfChanged;
    }
}

impl SpareHolds {
    /// Runs code of the user's that changes the spare.
    #[inline(always)]
    fn while_changing(&mut self, change: impl FnOnce()) {
        let guard = MarkOnUnwind(self);
        change();
        mem::forget(guard);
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
    pub(in crate::snapshot) unsafe fn modify<F: Fn(&mut T)>(
        &mut self,
        change: F,
        slot: &Slot<T>,
        timeline: &Timeline,
    ) -> Option<F> {
        if self.spare_holds == SpareHolds::Twin {
            let (state, current, spare) = (self.state, self.current(), self.spare());
            // SAFETY: the spare is the writer's own, and a twin is full.
            (self.spare_holds).while_changing(|| unsafe { spare.as_ref().change(&change) });
            let flipped = if let Some(stamp) = self.biased_at {
                slot.try_biased_flip(state, stamp.get(), timeline)
            } else {
                (slot.try_flip(state, timeline)).map(|new| self.count_flip(new, slot, timeline))
            };
            if let Some(new) = flipped {
                self.state = new;
                // SAFETY: the flip was made, so no scan has taken the old value, and none will.
                (self.spare_holds).while_changing(|| unsafe { current.as_ref().change(change) });
                // SAFETY: the caller's promise.
                unsafe { self.drop_an_old_value(timeline) };
                return None;
            }
        }
        rarely();
        // SAFETY: the caller's promise.
        unsafe { self.modify_a_clone(change, slot, timeline) }
    }

    /// Biases the slot after enough flips under one stamp. Returns its state afterwards.
    #[inline(always)]
    fn count_flip(&mut self, state: State, slot: &Slot<T>, timeline: &Timeline) -> State {
        self.flips_before_bias -= 1;
        if self.flips_before_bias > 0 {
            return state;
        }
        self.try_bias(state, slot, timeline)
    }

    #[cold]
    #[inline(never)]
    fn try_bias(&mut self, open: State, slot: &Slot<T>, timeline: &Timeline) -> State {
        let state = slot.try_bias(open, timeline);
        self.biased_at = NonZeroU64::new(state.stamp()).filter(|_| state.is_biased());
        self.flips_before_bias = FLIPS_BEFORE_BIAS;
        state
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
        let half_changed = self.spare_holds == SpareHolds::HalfChanged;
        let draft = self.begin();
        // SAFETY: the caller's promise.
        let (current, spare) = unsafe { (self.current().as_ref(), draft.spare.as_ref()) };
        // SAFETY: the current value is only read, and the spare is the writer's own.
        self.spare_holds.while_changing(|| unsafe {
            // `clone_from` may rely on the rules of its type, which a half changed value can break.
            if half_changed {
                spare.clear();
            }
            spare.fill_with_clone(current.get());
            spare.change(&change);
        });
        // SAFETY: the caller's promise. It comes before publishing, as no panic may follow a retirement.
        unsafe { self.drop_an_unneeded_value() };
        // SAFETY: the caller's promise, and the spare has just been filled.
        if unsafe { self.publish(draft, slot, timeline) } == Replaced::Retired {
            return Some(change);
        }
        // A closed slot cannot be flipped, so a twin would be of no use.
        if self.state.is_open() {
            // SAFETY: no scan can take the old value, which is now the spare.
            (self.spare_holds).while_changing(|| unsafe { current.change(change) });
            self.spare_holds = SpareHolds::Twin;
        }
        // SAFETY: the caller's promise.
        unsafe { self.drop_an_old_value(timeline) };
        None
    }
}
