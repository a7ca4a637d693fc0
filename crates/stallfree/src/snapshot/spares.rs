//! A writer's account of the buffers that are on neither side of its slot: retired, or free.

use alloc::vec::Vec;
use core::mem;
use core::ops::Range;
use core::ptr::NonNull;

use super::buffer::Buffer;
use super::slot::Slot;
use super::timeline::Timeline;

pub(super) struct Spares<T> {
    /// First the retired ones, in order of time. The rest are free: no scan reads their values any
    /// more, so they are the writer's own.
    all: Vec<Spare<T>>,
    retired: usize,
    /// How many at the end of `all` are known to be free and empty.
    emptied: usize,
    /// No sweep is due for want of a buffer while fewer than this many are retired.
    sweep_at: usize,
    /// Calls of `next_to_empty` until a sweep is due for the sake of the values.
    sweep_after: usize,
}

struct Spare<T> {
    buffer: NonNull<Buffer<T>>,
    times: Range<u64>,
    /// Only during a sweep.
    held: bool,
}

/// How many more buffers are retired before each sweep. A sweep reads every announcement, so this
/// makes its cost per update constant. Small values that own nothing are cheap to keep, and get more.
const fn sweep_delay<T>(readers: usize) -> usize {
    let cheap = !mem::needs_drop::<T>() && size_of::<T>() <= 256;
    readers / 2 + if cheap { 4 } else { 0 }
}

/// How many updates that retire nothing come between sweeps: enough to pay for one, and to empty
/// all the buffers that it frees.
const fn sweep_period(readers: usize) -> usize {
    32 + 2 * readers
}

impl<T> Spares<T> {
    pub(super) fn new() -> Self {
        Self {
            all: Vec::new(),
            retired: 0,
            emptied: 0,
            sweep_at: 0,
            sweep_after: sweep_period(0),
        }
    }

    /// Keeps `buffer` while readers hold any of its `times`, and returns a free one in its place. That
    /// may be the same.
    #[inline]
    pub(super) fn exchange(
        &mut self,
        buffer: NonNull<Buffer<T>>,
        times: Range<u64>,
        slot: &Slot<T>,
        timeline: &Timeline,
    ) -> NonNull<Buffer<T>> {
        if self.retired == self.all.len() {
            if self.retired >= self.sweep_at && !self.sweep(&times, timeline) {
                return buffer;
            }
            if self.retired == self.all.len() {
                self.grow(slot);
            }
        }
        let spare = &mut self.all[self.retired];
        spare.times = times;
        let free = mem::replace(&mut spare.buffer, buffer);
        self.retired += 1;
        if mem::needs_drop::<T>() {
            self.emptied = self.emptied.min(self.all.len() - self.retired);
        }
        free
    }

    /// For each update that retires nothing, so that old values go when scans have stopped too:
    /// a free buffer for the caller to empty, if one may need it.
    #[inline]
    pub(super) fn next_to_empty(&mut self, timeline: &Timeline) -> Option<NonNull<Buffer<T>>> {
        if self.emptied == self.all.len() {
            return None;
        }
        self.sweep_after -= 1;
        if self.sweep_after == 0 {
            self.sweep(&(0..0), timeline);
        }
        let next = self.all[self.retired..].iter().nth_back(self.emptied)?;
        self.emptied += 1;
        Some(next.buffer)
    }

    #[cold]
    fn grow(&mut self, slot: &Slot<T>) {
        self.all.push(Spare {
            buffer: slot.add_buffer().into(),
            times: 0..0,
            held: false,
        });
    }

    /// Frees the retired buffers whose times no reader holds. A reader holds one time, so at most
    /// one buffer stays for each. Returns whether any holds one of `newest`, which come after theirs.
    #[inline(never)]
    fn sweep(&mut self, newest: &Range<u64>, timeline: &Timeline) -> bool {
        let retired = &mut self.all[..self.retired];
        let (mut newest_is_held, mut held_before) = (false, 0);
        let readers = timeline.visit_times(|time| {
            if newest.contains(&time) {
                newest_is_held = true;
                return;
            }
            let index = retired.partition_point(|spare| spare.times.end <= time);
            if let Some(spare) = retired.get_mut(index) {
                spare.held |= spare.times.contains(&time);
                held_before = held_before.max(index + 1);
            }
        });
        self.retired = 0;
        for index in 0..held_before {
            if mem::take(&mut retired[index].held) {
                // Most are in place, and a swap would wait for the store to `held`.
                if index != self.retired {
                    retired.swap(self.retired, index);
                }
                self.retired += 1;
            }
        }
        self.sweep_at = self.retired + usize::from(newest_is_held) + sweep_delay::<T>(readers);
        self.sweep_after = sweep_period(readers);
        newest_is_held
    }
}
