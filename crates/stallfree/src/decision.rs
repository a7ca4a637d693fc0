//! The register in which an agreement keeps its result.

use crate::board::Board;
use crate::sync::{Acquire, AtomicUsize, Release};

/// The process whose value was decided. Many may write it, all with the same process, so that a
/// latecomer in its unsafe window cannot block an agreement that has been resolved.
#[derive(Debug)]
pub(crate) struct Decision(AtomicUsize);

const UNDECIDED: usize = usize::MAX;

impl Decision {
    pub(crate) fn new() -> Self {
        Self(AtomicUsize::new(UNDECIDED))
    }

    pub(crate) fn get<'a, T>(&self, board: &'a Board<T>) -> Option<&'a T> {
        // Acquire pairs with `set`, so that the winner's mark is seen.
        let winner = self.0.load(Acquire);
        (winner != UNDECIDED).then(|| board.value(winner))
    }

    pub(crate) fn set<'a, T>(&self, winner: usize, board: &'a Board<T>) -> &'a T {
        // Release pairs with `get`. loom cannot check that, because the fences of the collect
        // before it release too.
        self.0.store(winner, Release);
        board.value(winner)
    }
}
