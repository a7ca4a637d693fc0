//! One thread's copy of the state, and the algorithm that keeps it in step. All of it is safe code.

use alloc::boxed::Box;
use core::{fmt, mem};

use super::cursor::{Cursor, Extension};
use super::machine::StateMachine;

/// How many segments a writer tries before it asks for help. The one that it holds may be old, and the
/// newest may be full, but the third is fresh. Only a writer that is being starved needs more.
const ATTEMPTS: usize = 3;

/// How many segments a request can wait for. The first may have been published before the request was
/// posted, and the second may have been drafted before then. The third carries the request.
const MAX_SEGMENTS: usize = 3;

const HAS_STATE: &str = "a replica without a state has jumped, and restores one first";

/// A copy of a [`Replicated`](crate::Replicated) state, for one thread at a time.
///
/// Keep it for as long as the thread or task runs: joining clones the state. An idle replica holds
/// up nobody. Dropping it frees its place for another, in two steps.
pub struct Replica<S: StateMachine> {
    cursor: Cursor<S, S::Operation>,
    /// `None` only while `jumped` or `interrupted`.
    state: Option<Box<S>>,
    /// The position in the cursor's segment of the next operation for `state`.
    next: usize,
    /// `state` does not fit the cursor's segment, and has yet to be cloned from its checkpoint.
    jumped: bool,
    /// Set during a call, so that the next one knows if it unwound.
    interrupted: bool,
}

impl<S: StateMachine> Replica<S> {
    pub(super) fn new(cursor: Cursor<S, S::Operation>) -> Self {
        let mut replica = Self {
            cursor,
            state: None,
            next: 0,
            jumped: true,
            interrupted: false,
        };
        replica.restore();
        replica
    }

    /// Applies `operation` to the shared state, exactly once, and returns its output.
    ///
    /// This replica first replays the operations that came before it. The call is linearizable and
    /// [wait-free](crate::Replicated#progress).
    ///
    /// # Panics
    ///
    /// If [your code does](crate::Replicated#panics-in-your-code).
    #[inline]
    pub fn apply(&mut self, operation: S::Operation) -> S::Output {
        self.begin();
        let mut operation = Some(operation);
        // Append first and replay afterwards, so that a slow replica does not keep missing its turn.
        let position = match self.cursor.segment().append(self.next, &mut operation) {
            Some(position) => position,
            None => self.append_to_later_segment(&mut operation),
        };
        let from = mem::replace(&mut self.next, position + 1);
        let mut operations = self.cursor.segment().operations(from);
        let mut next = || operations.next().expect("entries are decided in order");
        let state = self.state.as_deref_mut().expect(HAS_STATE);
        for _ in from..position {
            state.apply(next());
        }
        let output = state.apply(next());
        self.interrupted = false;
        output
    }

    /// The state, with every operation that returned before this call.
    ///
    /// It is this replica's own copy, so holding the reference delays nobody. The call is linearizable
    /// and [wait-free](crate::Replicated#progress). If the log has no new operation and no new
    /// segment, it writes nothing shared, and as a rule is a single load.
    ///
    /// # Panics
    ///
    /// If [your code does](crate::Replicated#panics-in-your-code).
    #[inline]
    pub fn read(&mut self) -> &S {
        // A segment that is still open is the newest.
        if self.interrupted || !self.cursor.segment().is_open_at(self.next) {
            self.catch_up();
        }
        self.state.as_deref().expect(HAS_STATE)
    }

    #[inline(never)]
    fn catch_up(&mut self) {
        self.begin();
        if !self.cursor.is_at_newest() {
            self.move_to_newest();
            self.restore();
        }
        self.replay();
        self.interrupted = false;
    }

    /// Applies all the operations that the segment has so far.
    fn replay(&mut self) {
        let state = self.state.as_deref_mut().expect(HAS_STATE);
        let operations = self.cursor.segment().operations(self.next);
        self.next = operations.fold(self.next, |position, operation| {
            state.apply(operation);
            position + 1
        });
    }

    #[inline]
    fn begin(&mut self) {
        if mem::replace(&mut self.interrupted, true) {
            self.recover();
        }
    }

    /// After a panic the state may be half changed, so not even `clone_from` is trusted with it.
    #[cold]
    fn recover(&mut self) {
        (self.state, self.jumped) = (None, true);
        self.cursor.move_to_newest();
        self.settle_abandoned_request();
        self.restore();
    }

    /// A panic in this replica, or in the slot's last owner, may have left a request. It has to be seen
    /// through, since a draft may already carry it.
    fn settle_abandoned_request(&mut self) {
        if self.cursor.has_asked() {
            self.see_request_through();
        }
    }

    /// For a writer whose segment is sealed. Returns the position of the operation in the segment
    /// that the replica is then at.
    #[cold]
    fn append_to_later_segment(&mut self, operation: &mut Option<S::Operation>) -> usize {
        // A tiny log gets fewer attempts, which brings helping within reach of a model checker.
        let mut attempts = 1..ATTEMPTS.min(self.cursor.limits().log_len);
        let appended = attempts.find_map(|_| {
            self.leave_sealed_segment();
            self.cursor.segment().append(0, operation)
        });
        let position = appended.unwrap_or_else(|| {
            self.settle_abandoned_request();
            self.ask(operation);
            self.see_request_through()
        });
        self.restore();
        position
    }

    /// A function of its own, so that its copies of the operation soon leave the stack.
    fn ask(&mut self, operation: &mut Option<S::Operation>) {
        let operation = operation.take().expect("a failed append gives it back");
        self.cursor.ask(Box::new(operation));
    }

    /// Ends segments until one carries the request. Moves there, and returns the position.
    ///
    /// Each segment is searched for the request before it is replayed. So the state stops short of an
    /// operation that this call of `apply` posted, and the caller can work out its output.
    fn see_request_through(&mut self) -> usize {
        let mut segments = 0;
        loop {
            let number = self.cursor.segment().number();
            if let Some(position) = self.cursor.move_to_answer() {
                self.arrive(number);
                return position;
            }
            assert!(segments < MAX_SEGMENTS, "no segment carried the request");
            segments += 1;
            self.cursor.segment().seal(0);
            self.leave_sealed_segment();
        }
    }

    /// Moves to a later segment. If there is none yet, it first offers one.
    fn leave_sealed_segment(&mut self) {
        if self.cursor.is_at_newest() {
            self.restore();
            self.replay();
            // Its own state is the next checkpoint, and the old checkpoint becomes its state.
            match self.cursor.extend(self.state.take().expect(HAS_STATE)) {
                Extension::Won(Some(old)) => (self.state, self.next) = (Some(old), 0),
                Extension::Won(None) => self.jumped = true,
                Extension::Lost(own) => self.state = Some(own),
            }
        }
        self.move_to_newest();
    }

    /// Leaves a segment that has a successor. The state stays valid only if the successor is the newest.
    fn move_to_newest(&mut self) {
        let successor = self.cursor.segment().number() + 1;
        self.jumped |= !self.cursor.is_one_behind();
        if !self.jumped {
            self.replay();
            self.next = 0;
        }
        self.cursor.move_to_newest();
        self.arrive(successor);
    }

    /// Follows each move of the cursor. `expected` is the number of the segment that the state fits.
    fn arrive(&mut self, expected: u64) {
        self.jumped |= self.cursor.segment().number() != expected;
        if !self.jumped {
            self.cursor.unpin_checkpoint();
        }
    }

    /// After a jump, starts again from the checkpoint.
    fn restore(&mut self) {
        if mem::take(&mut self.jumped) {
            match &mut self.state {
                Some(state) => state.clone_from(self.cursor.checkpoint()),
                None => self.state = Some(self.cursor.checkpoint().clone()),
            }
            self.next = 0;
            self.cursor.unpin_checkpoint();
        }
    }
}

// Leaves the state out, since it may be behind, or half changed after a panic.
impl<S: StateMachine> fmt::Debug for Replica<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Replica").finish_non_exhaustive()
    }
}
