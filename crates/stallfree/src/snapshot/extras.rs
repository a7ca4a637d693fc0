//! A writer's *extra* buffers, which are those on neither side of its slot.
//!
//! Each of them is *retired* or *free*. A reader may still be using the value in a retired buffer. A free
//! one belongs to the writer alone, and may still have an old value in it.
//!
//! A *sweep* reads the time of every reader, and frees the retired buffers that none of them needs. There
//! is one when the writer runs out of buffers, and one now and then while it needs none. The writer also
//! empties free buffers, at most one for each update, so that old values are dropped.

use alloc::vec::Vec;
use core::mem;
use core::ops::Range;
use core::ptr::NonNull;

use super::buffer::Buffer;
use super::slot::Slot;
use super::timeline::Timeline;

pub(super) struct Extras<T> {
    /// First the retired buffers, in order of time, and then the free ones.
    all: Vec<Extra<T>>,
    retired: usize,
    /// How many at the end of `all` are known to be free and empty.
    emptied: usize,
    /// Only this many at the start of `all` are used. The rest date from when there were more readers.
    needed: usize,
    /// Until this many are retired, a writer that runs out adds a buffer and does not sweep.
    retired_limit: usize,
    /// How many more updates that retire nothing come before the next sweep.
    updates_left: usize,
}

struct Extra<T> {
    buffer: NonNull<Buffer<T>>,
    /// The times at which its value was current.
    times: Range<u64>,
    /// Whether the sweep in progress has found a reader with one of those times.
    held: bool,
}

/// How many more buffers are retired before each sweep. A sweep reads every reader's time, so this keeps
/// its cost for each update constant. Small values that own nothing are cheap to keep, so more are kept.
const fn sweep_delay<T>(readers: usize) -> usize {
    let cheap = !mem::needs_drop::<T>() && size_of::<T>() <= 256;
    readers / 2 + if cheap { 4 } else { 0 }
}

/// One buffer for each reader, and the delay. With a few more, readers can come and go without making
/// `modify` lose the old values that it reuses.
const fn buffers_needed<T>(readers: usize) -> usize {
    readers + sweep_delay::<T>(readers) + 8
}

/// How many updates that retire nothing come between sweeps. They are enough to pay for one, and to empty
/// all the buffers that it frees.
const fn sweep_period(readers: usize) -> usize {
    32 + 2 * readers
}

impl<T> Extras<T> {
    pub(super) fn new() -> Self {
        Self {
            all: Vec::new(),
            retired: 0,
            emptied: 0,
            needed: buffers_needed::<T>(0),
            retired_limit: 0,
            updates_left: sweep_period(0),
        }
    }

    /// Retires `buffer`, whose value was current at `times`, and returns a free buffer in its place. That
    /// is `buffer` itself if a sweep finds that no reader needs it.
    #[inline]
    pub(super) fn exchange(
        &mut self,
        buffer: NonNull<Buffer<T>>,
        times: Range<u64>,
        slot: &Slot<T>,
        timeline: &Timeline,
    ) -> NonNull<Buffer<T>> {
        if self.retired >= self.all.len().min(self.needed) {
            if self.retired >= self.retired_limit && !self.sweep(&times, timeline) {
                return buffer;
            }
            if self.retired == self.all.len() {
                self.grow(slot);
            }
        }
        let extra = &mut self.all[self.retired];
        extra.times = times;
        let free = mem::replace(&mut extra.buffer, buffer);
        self.retired += 1;
        if mem::needs_drop::<T>() {
            self.emptied = self.emptied.min(self.all.len() - self.retired);
        }
        free
    }

    /// A free buffer for the caller to empty, if one may need it. Each update that retires nothing asks,
    /// so that old values are dropped even after scans have stopped.
    #[inline]
    pub(super) fn next_to_empty(&mut self, timeline: &Timeline) -> Option<NonNull<Buffer<T>>> {
        if self.emptied == self.all.len() {
            return None;
        }
        self.updates_left -= 1;
        if self.updates_left == 0 {
            self.sweep(&(0..0), timeline);
        }
        self.next_to_empty_from(self.retired)
    }

    /// The same for an update that may retire a value. It gets only a buffer that is no longer needed,
    /// since the others will soon be filled again.
    #[inline]
    pub(super) fn next_unneeded(&mut self) -> Option<NonNull<Buffer<T>>> {
        self.next_to_empty_from(self.retired.max(self.needed))
    }

    #[inline]
    fn next_to_empty_from(&mut self, start: usize) -> Option<NonNull<Buffer<T>>> {
        let next = self.all.get(start..)?.iter().nth_back(self.emptied)?;
        self.emptied += 1;
        Some(next.buffer)
    }

    #[cold]
    fn grow(&mut self, slot: &Slot<T>) {
        self.all.push(Extra {
            buffer: slot.add_buffer().into(),
            times: 0..0,
            held: false,
        });
    }

    /// Frees the retired buffers whose times no reader holds. A reader holds one time, so at most one
    /// buffer stays for each reader. Returns whether a reader holds one of the `newest` times, which are
    /// later than those of any retired buffer.
    #[inline(never)]
    fn sweep(&mut self, newest: &Range<u64>, timeline: &Timeline) -> bool {
        let retired = &mut self.all[..self.retired];
        let (mut newest_is_held, mut held_before) = (false, 0);
        let readers = timeline.visit_times(|time| {
            if newest.contains(&time) {
                newest_is_held = true;
                return;
            }
            let index = retired.partition_point(|extra| extra.times.end <= time);
            if let Some(extra) = retired.get_mut(index) {
                extra.held |= extra.times.contains(&time);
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
        self.retired_limit = self.retired + usize::from(newest_is_held) + sweep_delay::<T>(readers);
        self.updates_left = sweep_period(readers);
        self.needed = buffers_needed::<T>(readers);
        newest_is_held
    }
}
