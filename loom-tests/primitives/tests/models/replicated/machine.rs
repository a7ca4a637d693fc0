//! A state machine whose every use loom checks, and that tells which rare paths have run.

use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;
use std::rc::Rc;

use loom::cell::UnsafeCell;
use stallfree::StateMachine;
use stallfree_test_support::chain::Chain;

use crate::support::Checked;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Path {
    /// A segment was reused, which dropped an operation.
    Wrapped,
    /// A replica was set from a checkpoint.
    CaughtUp,
    /// The log had gone on by three operations when a writer returned its output.
    Overtaken,
    /// A replica joined after the first segment.
    JoinedLate,
}

/// What one run has done so far. loom's threads share an OS thread, and do not see this.
#[derive(Default)]
pub(super) struct Witness {
    pub(super) paths: RefCell<BTreeSet<Path>>,
    /// The most operations that any copy has had.
    pub(super) longest: Cell<usize>,
    pub(super) dropped_operations: Cell<usize>,
}

impl Witness {
    pub(super) fn saw(&self, path: Path) {
        self.paths.borrow_mut().insert(path);
    }
}

pub(super) struct Machine {
    chain: Chain,
    /// Is read or written whenever `chain` is.
    access: UnsafeCell<()>,
    witness: Rc<Witness>,
}

impl Machine {
    pub(super) fn new(chain: Chain, witness: &Rc<Witness>) -> Self {
        let access = UnsafeCell::new(());
        access.with_mut(|_| ());
        Self {
            chain,
            access,
            witness: Rc::clone(witness),
        }
    }

    pub(super) fn get(&self) -> Chain {
        self.access.with(|_| self.chain)
    }

    fn set(&mut self, chain: Chain) {
        self.access.with_mut(|_| self.chain = chain);
    }
}

impl Clone for Machine {
    fn clone(&self) -> Self {
        Self::new(self.get(), &self.witness)
    }

    fn clone_from(&mut self, checkpoint: &Self) {
        self.witness.saw(Path::CaughtUp);
        self.set(checkpoint.get());
    }
}

impl Drop for Machine {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            self.set(Chain::default());
        }
    }
}

pub(super) struct Operation(pub(super) Checked, pub(super) Rc<Witness>);

impl Drop for Operation {
    fn drop(&mut self) {
        self.1.saw(Path::Wrapped);
        let dropped = &self.1.dropped_operations;
        dropped.set(dropped.get() + 1);
    }
}

impl StateMachine for Machine {
    type Operation = Operation;
    type Output = Chain;

    fn apply(&mut self, operation: &Operation) -> Chain {
        let before = self.get();
        self.set(before.then(operation.0.get()));
        let longest = &self.witness.longest;
        longest.set(longest.get().max(before.len + 1));
        before
    }
}
