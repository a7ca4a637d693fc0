//! A writer's own account of its slot's buffers: which are in use, retired or free.

use alloc::vec::Vec;
use core::mem;
use core::ops::Range;
use core::ptr::NonNull;

use super::slot::{Buffer, Slot};
use super::state::State;
use super::timeline::Timeline;

pub(super) struct Pool<T> {
    /// The slot's state after the last update. A scan may have closed it since.
    state: State,
    /// A copy of the slot's sides. Between updates, no scan reads the value on the other side.
    sides: [NonNull<Buffer<T>>; 2],
    /// In order of time.
    retired: Vec<Retired<T>>,
    /// Buffers whose value no scan reads any more.
    free: Vec<NonNull<Buffer<T>>>,
    /// No sweep is due until more than this many are retired.
    sweep_above: usize,
}

struct Retired<T> {
    buffer: NonNull<Buffer<T>>,
    times: Range<u64>,
    held: bool,
}

/// Until a retired buffer has left its side, the next update would overwrite it under its readers.
/// Only a failed allocation can unwind in between, and only in a program that makes those panic.
struct AbortOnUnwind;

impl Drop for AbortOnUnwind {
    fn drop(&mut self) {
        // A panic during a panic aborts, with or without `std`.
        panic!("an allocation failed while a snapshot value was being retired");
    }
}

/// How many more buffers are retired before each sweep. A sweep reads every announcement, so this
/// makes its cost per update constant. Small values that own nothing are cheap to keep, and get more.
const fn sweep_delay<T>(readers: usize) -> usize {
    let cheap = !mem::needs_drop::<T>() && size_of::<T>() <= 256;
    readers / 2 + if cheap { 4 } else { 0 }
}

impl<T> Pool<T> {
    pub(super) fn new(slot: &Slot<T>) -> Self {
        Self {
            state: slot.state(),
            sides: [0, 1].map(|side| slot.side(side).into()),
            retired: Vec::new(),
            free: Vec::new(),
            sweep_above: 0,
        }
    }

    #[inline]
    pub(super) fn current(&self) -> NonNull<Buffer<T>> {
        self.sides[self.state.side()]
    }

    /// The buffer for the next update, which is the writer's alone until `publish`.
    #[inline]
    pub(super) fn spare(&self) -> NonNull<Buffer<T>> {
        self.sides[self.state.other_side()]
    }

    /// Puts `value` in the spare and makes that current. The new spare may hold an old value, for the
    /// caller to drop.
    ///
    /// # Safety
    ///
    /// The pool was made from `slot`, which `timeline` serves, and the spare has nothing to drop.
    #[inline]
    pub(super) unsafe fn publish(&mut self, value: T, slot: &Slot<T>, timeline: &Timeline) {
        // Read before the value is written, or the compiler would read it again.
        let state = self.state;
        // SAFETY: the buffer lives as long as `slot`, and no scan reads the spare's value.
        unsafe { self.spare().as_ref().value.set(Some(value)) };
        match slot.try_flip(state, timeline) {
            Some(new) => self.state = new,
            // SAFETY: the caller's promise.
            None => unsafe { self.publish_with_new_stamp(slot, timeline) },
        }
    }

    /// # Safety
    ///
    /// As for `publish`.
    #[inline(never)]
    unsafe fn publish_with_new_stamp(&mut self, slot: &Slot<T>, timeline: &Timeline) {
        let old = self.state;
        self.state = slot.publish(old, timeline);
        let times = old.stamp()..self.state.stamp();
        if times.is_empty() {
            return;
        }
        let guard = AbortOnUnwind;
        let buffer = self.sides[old.side()];
        // SAFETY: the pool holds only buffers of `slot`, which live as long as it does.
        unsafe { slot.retire(buffer.as_ref(), times.start, times.end) };
        self.retired.push(Retired {
            buffer,
            times,
            held: false,
        });

        let spare = match self.free.pop() {
            Some(buffer) => buffer,
            None => self.sweep_or_grow(slot, timeline),
        };
        self.sides[old.side()] = spare;
        // SAFETY: as above.
        unsafe { slot.replace_side(old.side(), spare.as_ref()) };
        mem::forget(guard);
    }

    #[inline(never)]
    fn sweep_or_grow(&mut self, slot: &Slot<T>, timeline: &Timeline) -> NonNull<Buffer<T>> {
        if self.retired.len() > self.sweep_above {
            self.sweep(timeline);
        }
        self.free.pop().unwrap_or_else(|| {
            // Room for every buffer in either list, so that only a growing pool allocates.
            self.retired.reserve(1);
            self.free.reserve(self.retired.len() + 1);
            slot.add_buffer().into()
        })
    }

    /// Frees the retired buffers whose times no reader holds. A reader holds one time, so at most
    /// one buffer stays for each.
    fn sweep(&mut self, timeline: &Timeline) {
        let readers = timeline.visit_times(|time| {
            let index = self
                .retired
                .partition_point(|retired| retired.times.end <= time);
            if let Some(retired) = self.retired.get_mut(index) {
                retired.held |= retired.times.contains(&time);
            }
        });
        self.retired.retain_mut(|retired| {
            if !retired.held {
                self.free.push(retired.buffer);
            }
            mem::take(&mut retired.held)
        });
        self.sweep_above = self.retired.len() + sweep_delay::<T>(readers);
    }
}
