//! A writer's account of the buffers that are on neither side of its slot: retired, or free.

use alloc::vec::Vec;
use core::mem;
use core::ops::Range;
use core::ptr::NonNull;

use super::buffer::Buffer;
use super::slot::Slot;
use super::timeline::Timeline;

pub(super) struct Spares<T> {
    /// In order of time.
    retired: Vec<Retired<T>>,
    /// Buffers whose value no scan reads any more, so that they are the writer's own.
    free: Vec<NonNull<Buffer<T>>>,
    /// How many at the start of `free` are known to be empty.
    emptied: usize,
    /// No sweep is due for want of a buffer until more than this many are retired.
    sweep_above: usize,
    /// Calls of `next_to_empty` until a sweep is due for the sake of the values.
    sweep_after: usize,
}

struct Retired<T> {
    buffer: NonNull<Buffer<T>>,
    times: Range<u64>,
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
            retired: Vec::new(),
            free: Vec::new(),
            emptied: 0,
            sweep_above: 0,
            sweep_after: sweep_period(0),
        }
    }

    /// Keeps `buffer` while readers hold any of its `times`, and returns a free one in its place.
    #[inline]
    pub(super) fn exchange(
        &mut self,
        buffer: NonNull<Buffer<T>>,
        times: Range<u64>,
        slot: &Slot<T>,
        timeline: &Timeline,
    ) -> NonNull<Buffer<T>> {
        self.retired.push(Retired {
            buffer,
            times,
            held: false,
        });
        let free = (self.free.pop()).unwrap_or_else(|| self.sweep_or_grow(slot, timeline));
        if mem::needs_drop::<T>() {
            self.emptied = self.emptied.min(self.free.len());
        }
        free
    }

    /// For each update that retires nothing, so that old values go when scans have stopped too:
    /// a free buffer for the caller to empty, if one may need it.
    #[inline]
    pub(super) fn next_to_empty(&mut self, timeline: &Timeline) -> Option<NonNull<Buffer<T>>> {
        if !self.retired.is_empty() {
            self.sweep_after -= 1;
            if self.sweep_after == 0 {
                self.sweep(timeline);
            }
        }
        let buffer = *self.free.get(self.emptied)?;
        self.emptied += 1;
        Some(buffer)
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
    #[inline(never)]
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
        self.sweep_after = sweep_period(readers);
    }
}
