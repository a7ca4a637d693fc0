//! What a thread asks of a contender.

use std::ops::Range;
use std::sync::Arc;

use crossbeam_utils::CachePadded;

/// An object that is used through a handle for each writing thread and for each reader.
pub(super) trait Build {
    type Writer: Write;
    type Reader: Read;

    /// Slots start at zero. Each writer gets one of the ranges.
    fn build(
        slots: usize,
        writers: Vec<Range<usize>>,
        readers: usize,
    ) -> (Vec<Self::Writer>, Vec<Self::Reader>);
}

pub(super) trait Write: Send + 'static {
    /// Sets the `nth` of this writer's slots. Any scan that starts afterwards sees it.
    fn update(&mut self, nth: usize, count: u64);
}

pub(super) trait Read: Send + 'static {
    /// The sum of all words of all slots.
    fn scan(&mut self) -> u64;
}

/// An object that needs no state for each thread.
pub(super) trait Shared: Send + Sync + 'static {
    fn with_slots(slots: usize) -> Self;
    fn update(&self, slot: usize, count: u64);
    fn scan(&self, reader: usize) -> u64;
}

pub(super) struct Handle<S> {
    object: Arc<CachePadded<S>>,
    /// A writer's first slot, or a reader's number.
    index: usize,
}

impl<S: Shared> Build for S {
    type Writer = Handle<S>;
    type Reader = Handle<S>;

    fn build(
        slots: usize,
        writers: Vec<Range<usize>>,
        readers: usize,
    ) -> (Vec<Handle<S>>, Vec<Handle<S>>) {
        let object = Arc::new(CachePadded::new(S::with_slots(slots)));
        let handle = |index| Handle {
            object: Arc::clone(&object),
            index,
        };
        (
            writers.iter().map(|own| handle(own.start)).collect(),
            (0..readers).map(handle).collect(),
        )
    }
}

impl<S: Shared> Write for Handle<S> {
    #[inline]
    fn update(&mut self, nth: usize, count: u64) {
        self.object.update(self.index + nth, count);
    }
}

impl<S: Shared> Read for Handle<S> {
    #[inline]
    fn scan(&mut self) -> u64 {
        self.object.scan(self.index)
    }
}
