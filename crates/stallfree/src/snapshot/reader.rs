//! A reader, and the view that it keeps from one scan to the next.

use alloc::boxed::Box;
use alloc::vec;
use core::fmt;
use core::ptr::NonNull;

use super::state::State;
use super::timeline::{Announcement, sealed};
use super::{Shared, View};
use crate::sync::{Arc, model_has_failed};

/// Scans a [`Snapshot`](super::Snapshot).
///
/// The values of its last scan, one for each slot, stay alive until it scans again or is dropped.
/// Cloning it adds another reader.
pub struct Reader<T> {
    shared: Arc<Shared<T>>,
    announcement: NonNull<Announcement>,
    /// While the clock reads this, `values` is the view. It never reads 0.
    valid_at: u64,
    /// While slot `i` has the state `states[i]`, its value is `values[i]`.
    states: Box<[State]>,
    values: Box<[NonNull<T>]>,
}

// SAFETY: the pointers lead into `shared`, which is `Send` and `Sync` under these bounds.
unsafe impl<T: Send + Sync> Send for Reader<T> {}
// SAFETY: as for `Send`, and `&self` reaches only `shared`.
unsafe impl<T: Send + Sync> Sync for Reader<T> {}

impl<T> Reader<T> {
    pub(super) fn new(shared: &Arc<Shared<T>>) -> Self {
        let slots = shared.slots.len();
        Self {
            valid_at: 0,
            states: vec![State::UNKNOWN; slots].into(),
            values: vec![NonNull::dangling(); slots].into(),
            announcement: shared.timeline.join().into(),
            shared: Arc::clone(shared),
        }
    }

    /// The values that all slots had at one instant during this call.
    ///
    /// The view may be held for ever. It holds up no writer, and costs one buffer for each slot.
    ///
    /// # Panics
    ///
    /// When the clock runs out, after about 2⁶⁰ scans that each find a change: 36 years at 10⁹ a
    /// second.
    #[inline]
    pub fn scan(&mut self) -> View<'_, T> {
        let now = self.shared.timeline.now();
        if now != self.valid_at {
            self.collect(now);
        }
        // SAFETY: each pointer is to the value that was current at the announced time. No writer
        // touches those until the announcement changes, which needs `&mut self`.
        unsafe { View::new(&self.values) }
    }

    fn collect(&mut self, now: u64) {
        let Shared {
            timeline, slots, ..
        } = &*self.shared;
        // SAFETY: `shared` owns the announcement.
        let time = timeline.take_time(unsafe { self.announcement.as_ref() }, now);
        for ((slot, kept), value) in slots.iter().zip(&mut self.states).zip(&mut self.values) {
            let state = slot.state();
            // A slot never returns to a state that a scan has kept.
            if state != *kept {
                let (buffer, state) = slot.find(time, state, timeline);
                // SAFETY: `find` acquired the value, and the announced time keeps it in place.
                *value = unsafe { buffer.value.get() }.into();
                *kept = state;
            }
        }
        self.valid_at = sealed(time);
    }
}

impl<T> Clone for Reader<T> {
    fn clone(&self) -> Self {
        Self::new(&self.shared)
    }
}

impl<T> Drop for Reader<T> {
    fn drop(&mut self) {
        if model_has_failed() {
            return;
        }
        // SAFETY: `shared` owns the announcement, and is dropped after this.
        unsafe { self.announcement.as_ref() }.leave();
    }
}

impl<T> fmt::Debug for Reader<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Reader")
            .field("slots", &self.values.len())
            .finish_non_exhaustive()
    }
}
