//! What a slot's writer shares with the readers, and each one's steps on it.
//!
//! Every access to `state` that follows construction is `SeqCst`, as are those to the clock. A
//! writer changes the state and then reads the clock, and a scan does the reverse, so one must see
//! the other. The writer's changes also release the value to the scans' loads. All changes are
//! read-modify-writes, so a scan that stamps or closes continues that release sequence.

use core::ops::Range;
use core::ptr::NonNull;

use super::buffer::Buffer;
use super::list::List;
use super::state::State;
use super::timeline::{FIRST_TIME, Timeline};
use crate::sync::{Acquire, AtomicPtr, ContendedU64, Release, SeqCst};

pub(super) struct Slot<T> {
    state: ContendedU64,
    /// The current value's buffer, and the one that the next update will fill.
    sides: [AtomicPtr<Buffer<T>>; 2],
    /// Most likely what an overtaken scan wants, which saves it a walk of `buffers`.
    last_retired: AtomicPtr<Buffer<T>>,
    /// Owns all that the other fields point to.
    buffers: List<Buffer<T>>,
}

fn add_buffer<T>(buffers: &List<Buffer<T>>) -> &Buffer<T> {
    // SAFETY: the list gives a place that is valid for writes, and `make_at` initialises it.
    unsafe { buffers.push_with(|place| Buffer::make_at(place)) }
}

impl<T> Slot<T> {
    pub(super) fn new(value: T) -> Self {
        let buffers = List::new();
        let sides = [(); 2].map(|()| NonNull::from(add_buffer(&buffers)).as_ptr());
        // SAFETY: nothing else has the buffer yet.
        unsafe { (*sides[0]).fill(value) };
        Self {
            state: ContendedU64::new(State::initial(FIRST_TIME).0),
            sides: sides.map(AtomicPtr::new),
            last_retired: AtomicPtr::new(sides[0]),
            buffers,
        }
    }

    #[inline]
    pub(super) fn state(&self) -> State {
        // Acquires the value from `publish` or `change`. That it must also come after the scan's
        // seal, loom cannot see.
        State(self.state.load(SeqCst))
    }

    #[inline]
    pub(super) fn side(&self, side: usize) -> &Buffer<T> {
        self.follow(&self.sides[side])
    }

    #[inline]
    fn follow(&self, pointer: &AtomicPtr<Buffer<T>>) -> &Buffer<T> {
        // Acquire pairs with `retire` and `replace_side`.
        let buffer = pointer.load(Acquire);
        // SAFETY: the fields point only into `self.buffers`, which frees nothing before it drops.
        unsafe { &*buffer }
    }

    /// Returns the state that the slot has afterwards, whether or not this call set it.
    #[inline]
    fn change(&self, from: State, to: State) -> Result<State, State> {
        // Releases to `state`, and acquires as that does. That it must also keep its place between
        // the caller's accesses to the clock, loom cannot see.
        self.state
            .compare_exchange(from.0, to.0, SeqCst, SeqCst)
            .map(|_| to)
            .map_err(State)
    }

    /// Stamps the pending value, unless someone else does so first. Returns the state afterwards.
    ///
    /// A slow scan cannot stamp the wrong value. It helps only states with a stamp not after its
    /// time, and there are at most two more of those, on different sides.
    #[inline]
    fn stamp(&self, pending: State, timeline: &Timeline) -> State {
        self.change(pending, pending.stamped(timeline.take_stamp()))
            .unwrap_or_else(|state| state)
    }
}

/// The writer's steps.
impl<T> Slot<T> {
    /// Makes the other side current with the same stamp, if no scan can tell. Returns the new state.
    #[inline]
    pub(super) fn try_flip(&self, state: State, timeline: &Timeline) -> Option<State> {
        if state.is_open() && timeline.now() == state.stamp() {
            self.change(state, state.flipped()).ok()
        } else {
            None
        }
    }

    /// Makes the other side current with a new stamp, and returns the new state.
    #[inline]
    pub(super) fn publish(&self, state: State, timeline: &Timeline) -> State {
        // The only change that this can overwrite is a scan's closing, which it repeats. Releases to
        // `state` and `change`. That it must also come before the clock is read, loom cannot see.
        self.state.swap(state.pending().0, SeqCst);
        self.stamp(state.pending(), timeline)
    }

    /// Lets scans with one of `times` find the buffer after it has left its side.
    ///
    /// # Safety
    ///
    /// `buffer` belongs to this slot.
    #[inline]
    pub(super) unsafe fn retire(&self, buffer: &Buffer<T>, times: &Range<u64>) {
        buffer.retire(times);
        // Release pairs with `follow`.
        self.last_retired
            .store(NonNull::from(buffer).as_ptr(), Release);
    }

    /// # Safety
    ///
    /// `buffer` belongs to this slot.
    #[inline]
    pub(super) unsafe fn replace_side(&self, side: usize, buffer: &Buffer<T>) {
        // Release pairs with `follow`: a scan that gets this buffer sees the new state, and the
        // range of the buffer that was here.
        self.sides[side].store(NonNull::from(buffer).as_ptr(), Release);
    }

    pub(super) fn add_buffer(&self) -> &Buffer<T> {
        add_buffer(&self.buffers)
    }
}

/// A scan's steps.
impl<T> Slot<T> {
    /// The buffer that was current at `time`, and a state that the slot has only while it still is.
    /// The caller has announced `time`, and has loaded `state` since that was sealed.
    #[inline]
    pub(super) fn find(
        &self,
        time: u64,
        mut state: State,
        timeline: &Timeline,
    ) -> (&Buffer<T>, State) {
        // `time` is sealed, so only an update already under way can get a stamp that is
        // not after it. The longest runs are open, open, pending and pending, open, pending.
        while state.stamp() <= time {
            state = if state.is_pending() {
                self.stamp(state, timeline)
            } else if state.is_open() {
                self.change(state, state.closed())
                    .unwrap_or_else(|state| state)
            } else {
                // Closed, so the next update is stamped after `time`. Until then the side stays.
                let buffer = self.side(state.side());
                let later = self.state();
                if later.stamp() == state.stamp() {
                    return (buffer, state);
                }
                later
            };
        }
        (self.find_replaced(time, state), State::UNKNOWN)
    }

    /// `state` has a stamp after `time`.
    fn find_replaced(&self, time: u64, state: State) -> &Buffer<T> {
        let likely = self.follow(&self.last_retired);
        if likely.was_retired_for(time) {
            return likely;
        }
        // If the walk finds nothing then the value was not retired when this load was made. So the
        // writer was still in the update that replaced it, and it was still on the other side.
        let replaced = self.side(state.other_side());
        self.buffers
            .iter()
            .find(|buffer| buffer.was_retired_for(time))
            .unwrap_or(replaced)
    }
}
