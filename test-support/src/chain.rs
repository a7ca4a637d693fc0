//! Histories of a replicated hash chain, for the checker of todc-utils.

use stallfree_stress::history::Event;
use todc_utils::Specification;

use crate::outside;

/// A state that depends on every operation, and on their order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Chain {
    /// How many operations it has had.
    pub len: usize,
    hash: u64,
}

impl Chain {
    /// The state after `operation`.
    pub fn then(self, operation: usize) -> Self {
        let mixed = self.hash.rotate_left(29) ^ !(operation as u64);
        Self {
            len: self.len + 1,
            hash: mixed.wrapping_mul(0x9e37_79b9_7f4a_7c15),
        }
    }
}

/// A call on the chain, with its answer.
#[derive(Clone, Copy, Debug)]
pub enum Call {
    /// An operation, and its output: the state before it.
    Apply(usize, Chain),
    /// A read, and the state that it saw.
    Read(Chain),
}

impl Specification for Chain {
    type State = Self;
    type Operation = Call;

    fn init() -> Self {
        Self::default()
    }

    fn apply(call: &Call, state: &Self) -> (bool, Self) {
        match *call {
            Call::Apply(operation, before) => (before == *state, state.then(operation)),
            Call::Read(seen) => (seen == *state, *state),
        }
    }
}

/// Whether one chain could have given `history`.
pub fn is_linearizable(history: &[Event<Call>]) -> bool {
    outside::search::<Chain, _>(history, |&call| call)
}
