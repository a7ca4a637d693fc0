//! A state machine that can be frozen inside `apply` and `clone`, and that counts its copies.

use std::cell::Cell;
use std::sync::Arc;

use stallfree::StateMachine;
use stallfree_test_support::chain::Chain;

use crate::harness::{note, pause};
use crate::tracked::Tracked;

thread_local! {
    /// The most copies that there may be.
    static MOST_COPIES: Cell<usize> = const { Cell::new(0) };
}

shuttle::thread_local! {
    static CLONES: Cell<usize> = Cell::new(0);
}

/// The documented bound on the steps of `Replica::apply`.
pub(super) fn apply_bound(log_len: usize, n: usize) -> usize {
    30 * (log_len + 5 * n + 5)
}

pub(super) fn cloning_at_most<R>(most: usize, call: impl FnOnce() -> R) -> R {
    CLONES.with(Cell::take);
    let result = call();
    let clones = CLONES.with(Cell::take);
    assert!(clones <= most, "{clones} clones in one call");
    result
}

pub(super) struct Machine {
    pub(super) chain: Chain,
    copies: Arc<()>,
}

impl Machine {
    pub(super) fn new(copies: &Arc<()>, most: usize) -> Self {
        MOST_COPIES.set(most);
        Self {
            chain: Chain::default(),
            copies: Arc::clone(copies),
        }
    }

    fn read_slowly(&self) -> Chain {
        let chain = self.chain;
        pause();
        assert_eq!(*std::hint::black_box(&self.chain), chain, "it changed");
        chain
    }
}

impl Clone for Machine {
    fn clone(&self) -> Self {
        CLONES.with(|clones| clones.update(|count| count + 1));
        let copies = Arc::clone(&self.copies);
        // The scenario holds one count.
        assert!(Arc::strong_count(&copies) - 1 <= MOST_COPIES.get());
        let chain = self.read_slowly();
        Self { chain, copies }
    }

    fn clone_from(&mut self, checkpoint: &Self) {
        note("caught up");
        *self = checkpoint.clone();
    }
}

/// The thread that made it, and its value.
pub(super) struct Operation(pub(super) usize, pub(super) Tracked);

impl Operation {
    pub(super) fn number(&self) -> usize {
        self.0 + 100 * self.1.version(self.0) as usize
    }
}

impl StateMachine for Machine {
    type Operation = Operation;
    type Output = Chain;

    fn apply(&mut self, operation: &Operation) -> Chain {
        let number = operation.number();
        let before = self.read_slowly();
        assert_eq!(std::hint::black_box(operation).number(), number);
        self.chain = before.then(number);
        before
    }
}
