//! One thread's copy of the state, and the algorithm that keeps it in step. All of it is safe code.

use alloc::boxed::Box;
use core::{fmt, mem};

use super::cursor::{Cursor, Extension};
use super::machine::StateMachine;
use super::segment::Segment;

/// The segments that a writer tries by itself: the one that it holds, which may be old, the newest,
/// which may be full, and a fresh one. Only a writer that is being starved needs more.
const ATTEMPTS: usize = 3;

/// The segments that a request can wait for. The first that it reaches may be from before the request
/// and the second may have been drafted before it, but the third carries it.
const ROUNDS: usize = 3;

/// A copy of a [`Replicated`](crate::Replicated) state, for one thread at a time.
///
/// Keep it for as long as the thread or task runs: joining clones the state. An idle replica holds
/// up nobody. Dropping it frees its place for another, in two steps.
pub struct Replica<S: StateMachine> {
    cursor: Cursor<S, S::Operation>,
    own: Follower<S>,
    /// A second copy, to offer as the next checkpoint. It saves a writer from cloning.
    spare: Option<Follower<S>>,
    /// The cursor has jumped, and `own` has yet to be cloned from its checkpoint.
    jumped: bool,
    /// Set during a call, so that the next one knows if it unwound.
    interrupted: bool,
}

/// A state, and the position in the cursor's segment of the next operation for it.
struct Follower<S> {
    state: Box<S>,
    next: usize,
}

impl<S: StateMachine> Follower<S> {
    fn at_start(state: Box<S>) -> Self {
        Self { state, next: 0 }
    }

    /// Applies one operation, if there is one.
    #[inline]
    fn step(&mut self, segment: &Segment<S::Operation>) -> Option<S::Output> {
        let operation = segment.get(self.next)?;
        self.next += 1;
        Some(self.state.apply(operation))
    }

    #[inline]
    fn replay(&mut self, segment: &Segment<S::Operation>) {
        while self.step(segment).is_some() {}
    }
}

impl<S: StateMachine> Replica<S> {
    pub(super) fn new(mut cursor: Cursor<S, S::Operation>) -> Self {
        let own = Follower::at_start(cursor.checkpoint().clone());
        cursor.unpin_checkpoint();
        Self {
            // The slot's last owner may have panicked with a request waiting.
            interrupted: cursor.has_asked(),
            cursor,
            own,
            spare: None,
            jumped: false,
        }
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
        // The log comes before the replay, so that a slow replica does not keep missing its turn.
        let position = match self.cursor.segment().append(self.own.next, &mut operation) {
            Some(position) => position,
            None => self.append_to_later_segment(&mut operation),
        };
        let segment = self.cursor.segment();
        while self.own.next < position {
            (self.own.step(segment)).expect("entries are decided in order");
        }
        let output = self.own.step(segment);
        self.interrupted = false;
        output.expect("the operation is in the log")
    }

    /// The state, with every operation that returned before this call.
    ///
    /// It is this replica's own copy, so holding the reference delays nobody. The call is linearizable
    /// and [wait-free](crate::Replicated#progress). If there is nothing new it writes nothing shared,
    /// and as a rule is a single load.
    ///
    /// # Panics
    ///
    /// If [your code does](crate::Replicated#panics-in-your-code).
    #[inline]
    pub fn read(&mut self) -> &S {
        // A segment that is still open is the newest.
        if self.interrupted || !self.cursor.segment().is_open_at(self.own.next) {
            self.catch_up();
        }
        &self.own.state
    }

    #[inline(never)]
    fn catch_up(&mut self) {
        self.begin();
        if !self.cursor.is_at_newest() {
            self.move_to_newest();
            self.restore();
        }
        self.own.replay(self.cursor.segment());
        self.interrupted = false;
    }

    #[inline]
    fn begin(&mut self) {
        if mem::replace(&mut self.interrupted, true) {
            self.recover();
        }
    }

    /// After a panic either copy may be half changed, so neither is used again.
    #[cold]
    fn recover(&mut self) {
        self.spare = None;
        self.cursor.move_to_newest();
        self.own = Follower::at_start(self.cursor.checkpoint().clone());
        self.cursor.unpin_checkpoint();
        self.jumped = false;
        // A request cannot be withdrawn, since a draft may have it.
        if self.cursor.has_asked() {
            self.see_request_through();
        }
    }

    /// For a writer whose segment is sealed. Returns the position of the operation in the segment
    /// that the cursor is then at.
    #[cold]
    fn append_to_later_segment(&mut self, operation: &mut Option<S::Operation>) -> usize {
        // A tiny log gets fewer attempts, which brings helping within reach of a model checker.
        for _ in 1..ATTEMPTS.min(self.cursor.limits().log_len()) {
            self.leave_sealed_segment();
            if let Some(position) = self.cursor.segment().append(0, operation) {
                self.restore();
                return position;
            }
        }
        self.ask(operation);
        self.see_request_through()
    }

    /// Apart, so that its copies of the operation are not on the stack for long.
    fn ask(&mut self, operation: &mut Option<S::Operation>) {
        let operation = operation.take().expect("a failed append gives it back");
        self.cursor.ask(Box::new(operation));
    }

    /// Ends segments until one carries the request. Moves there, and returns the position.
    fn see_request_through(&mut self) -> usize {
        let mut rounds = 0;
        loop {
            let number = self.cursor.segment().number();
            if let Some(position) = self.cursor.move_to_answer() {
                if self.cursor.segment().number() != number {
                    self.note_jump();
                }
                // It has not got past the operation: it replays only once it has looked for an answer.
                if self.jumped {
                    self.restore();
                } else {
                    self.cursor.unpin_checkpoint();
                }
                return position;
            }
            assert!(rounds < ROUNDS, "no segment carried the request");
            rounds += 1;
            self.cursor.segment().seal(0);
            self.leave_sealed_segment();
        }
    }

    /// Moves to a later segment, which it begins if nobody has.
    fn leave_sealed_segment(&mut self) {
        if self.cursor.is_at_newest() {
            let checkpoint = self.state_at_seal();
            let end = checkpoint.next;
            self.spare = match self.cursor.extend(checkpoint.state) {
                Extension::Won(old) => old.map(Follower::at_start),
                Extension::Lost(state) => Some(Follower { state, next: end }),
            };
        }
        self.move_to_newest();
    }

    fn state_at_seal(&mut self) -> Follower<S> {
        self.restore();
        let segment = self.cursor.segment();
        self.own.replay(segment);
        let mut copy = self.spare.take().unwrap_or_else(|| Follower {
            state: self.own.state.clone(),
            next: self.own.next,
        });
        copy.replay(segment);
        copy
    }

    /// Leaves a segment that has a successor. The copies come along if that is still the newest.
    fn move_to_newest(&mut self) {
        let segment = self.cursor.segment();
        let successor = segment.number() + 1;
        let in_reach = !self.jumped && self.cursor.is_one_behind();
        if in_reach {
            for follower in self.spare.iter_mut().chain([&mut self.own]) {
                follower.replay(segment);
                follower.next = 0;
            }
        }
        self.cursor.move_to_newest();
        if in_reach && self.cursor.segment().number() == successor {
            self.cursor.unpin_checkpoint();
        } else {
            self.note_jump();
        }
    }

    fn note_jump(&mut self) {
        self.jumped = true;
        self.spare = None;
    }

    /// After a jump, starts again from the checkpoint.
    fn restore(&mut self) {
        if mem::take(&mut self.jumped) {
            self.own.state.clone_from(self.cursor.checkpoint());
            self.own.next = 0;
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
