//! What one replica shows to the others: the segment that it reads, and its request for help.
//!
//! A segment is named by the index of its buffer. A slot that names a buffer *pins* it: the buffer
//! is not reused, so the name keeps its meaning.

use core::ptr;

use super::word::Word;
use crate::sync::{AtomicPtr, AtomicU64, Relaxed};

/// What a word of a slot says.
#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Empty,
    /// Waits for anyone to fill in a buffer. No ticket is used twice, so a helper that slept cannot
    /// answer a later wait with an old buffer.
    Waiting(u64),
    /// Pins the operations of a buffer.
    Operations(usize),
    /// Pins the checkpoint too.
    Whole(usize),
}

impl State {
    fn pack(self) -> u64 {
        match self {
            Self::Empty => 0,
            Self::Waiting(ticket) => ticket << 2 | 1,
            Self::Operations(buffer) => (buffer as u64) << 2 | 2,
            Self::Whole(buffer) => (buffer as u64) << 2 | 3,
        }
    }

    fn unpack(word: u64) -> Self {
        match word & 3 {
            0 => Self::Empty,
            1 => Self::Waiting(word >> 2),
            2 => Self::Operations((word >> 2) as usize),
            _ => Self::Whole((word >> 2) as usize),
        }
    }

    fn pin(self) -> Option<Pin> {
        let pin = |buffer, checkpoint| Some(Pin { buffer, checkpoint });
        match self {
            Self::Empty | Self::Waiting(_) => None,
            Self::Operations(buffer) => pin(buffer, false),
            Self::Whole(buffer) => pin(buffer, true),
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Pin {
    pub(super) buffer: usize,
    pub(super) checkpoint: bool,
}

/// An operation that waits for a place in the log.
pub(super) struct Request<O> {
    pub(super) ticket: u64,
    pub(super) operation: *mut O,
}

/// Each change of `reading` is a release that pairs with [`Self::pins`], so the owner's reads of a buffer
/// come before its reuse. A helper that fills in a buffer has acquired its contents, and releases them
/// to the owner.
pub(super) struct Slot<O> {
    /// The segment that the owner reads.
    reading: Word,
    /// `Waiting` from when the owner asks for help, and then the segment that has its operation.
    request: Word,
    operation: AtomicPtr<O>,
    /// Only the owner uses it. At one ticket a nanosecond, 62 bits last for a century.
    tickets: AtomicU64,
}

/// For the replica that has claimed the slot.
impl<O> Slot<O> {
    pub(super) fn new() -> Self {
        Self {
            reading: Word::new(State::Empty.pack()),
            request: Word::new(State::Empty.pack()),
            operation: AtomicPtr::new(ptr::null_mut()),
            tickets: AtomicU64::new(0),
        }
    }

    fn new_wait(&self) -> u64 {
        State::Waiting(self.tickets.fetch_add(1, Relaxed)).pack()
    }

    /// Pins the whole of a segment that is the `newest` at some moment of this call.
    ///
    /// The buffer that `newest` names could be reused before it is pinned. A hazard pointer would
    /// check for that and retry. Here, a replica that wants to reuse a buffer first fills in every slot
    /// that is waiting, so the owner's late exchange fails and it takes the helper's buffer instead.
    pub(super) fn pin_newest(&self, newest: impl FnOnce() -> usize) -> usize {
        let waiting = self.new_wait();
        self.reading.set(waiting);
        let pin = self.fill_in(waiting, newest()).pin();
        pin.expect("only the owner empties a slot").buffer
    }

    fn fill_in(&self, waiting: u64, buffer: usize) -> State {
        let whole = State::Whole(buffer);
        (self.reading.try_set(waiting, whole.pack())).map_or_else(State::unpack, |()| whole)
    }

    pub(super) fn unpin_checkpoint(&self, buffer: usize) {
        self.reading.set(State::Operations(buffer).pack());
    }

    pub(super) fn unpin(&self) {
        self.reading.set(State::Empty.pack());
    }

    pub(super) fn ask(&self, operation: *mut O) {
        self.operation.store(operation, Relaxed);
        // Releases the pointer and the operation to `request`.
        self.request.set(self.new_wait());
    }

    pub(super) fn has_asked(&self) -> bool {
        self.request.get() != State::Empty.pack()
    }

    /// If the request has been answered, ends it, and pins the whole of its segment for reading.
    pub(super) fn take_answer(&self) -> Option<usize> {
        let buffer = State::unpack(self.request.get()).pin()?.buffer;
        // `pins` reads `request` and then `reading`. Writing them in the other order means that it
        // finds the pin in at least one.
        self.reading.set(State::Whole(buffer).pack());
        self.request.set(State::Empty.pack());
        Some(buffer)
    }
}

/// For any replica.
impl<O> Slot<O> {
    /// The request that waits, if any. Its pointer may be a later request's, unless this one is still
    /// unanswered when the call returns.
    pub(super) fn request(&self) -> Option<Request<O>> {
        let State::Waiting(ticket) = State::unpack(self.request.get()) else {
            return None;
        };
        let operation = self.operation.load(Relaxed);
        Some(Request { ticket, operation })
    }

    /// Pins `buffer` for the owner, unless that request has had its answer. The caller pins it too.
    pub(super) fn answer(&self, ticket: u64, buffer: usize) {
        let waiting = State::Waiting(ticket).pack();
        _ = self.request.try_set(waiting, State::Whole(buffer).pack());
    }

    /// What the slot pins now. It will never pin any other segment that had a successor before this
    /// call, since a segment's requests are answered before it gets one.
    pub(super) fn pins(&self, newest: impl FnOnce() -> usize) -> impl Iterator<Item = Pin> {
        let answer = State::unpack(self.request.get());
        let word = self.reading.get();
        let reading = match State::unpack(word) {
            State::Waiting(_) => self.fill_in(word, newest()),
            settled => settled,
        };
        answer.pin().into_iter().chain(reading.pin())
    }
}
