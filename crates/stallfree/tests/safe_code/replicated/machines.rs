//! State machines for the tests.

use stallfree::replicated::Limits;
use stallfree::{Replicated, StateMachine};

use crate::probe::Probe;

pub(super) fn shared<S: StateMachine>(state: S, replicas: usize, log_len: usize) -> Replicated<S> {
    Replicated::with_limits(state, Limits::new(replicas, log_len).unwrap())
}

/// Depends on every operation and on their order. An output is the state before the operation.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Chain {
    pub(super) count: u64,
    pub(super) hash: u64,
}

impl StateMachine for Chain {
    type Operation = u64;
    type Output = Self;

    fn apply(&mut self, operation: &u64) -> Self {
        let before = *self;
        self.count += 1;
        self.hash = (self.hash.rotate_left(29) ^ !operation).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        before
    }
}

/// Lists its operations. It calls the probe's hook in `clone`, in `drop`, and halfway through `apply`.
#[derive(Clone)]
pub(super) struct Journal {
    entries: Vec<usize>,
    len: Probe,
}

impl Journal {
    pub(super) fn new() -> Self {
        Self {
            entries: Vec::new(),
            len: Probe::new(0),
        }
    }

    pub(super) fn entries(&self) -> &[usize] {
        assert_eq!(self.entries.len(), self.len.number(), "half changed");
        &self.entries
    }
}

impl StateMachine for Journal {
    type Operation = Probe;
    /// The place of the operation in the list.
    type Output = Probe;

    fn apply(&mut self, operation: &Probe) -> Probe {
        let place = self.entries().len();
        self.entries.push(operation.number());
        let len = Probe::from_closure(place + 1);
        // Dropped before the output is made: Rust leaks a return value if a local's drop panics.
        drop(std::mem::replace(&mut self.len, len));
        Probe::new(place)
    }
}
