//! Histories of a replicated hash chain, for the checker of todc-utils. The step tests use this too.

use stallfree_stress::history::Event;
use todc_utils::Specification;

use crate::outside;

/// A state that depends on every operation, and on their order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Chain {
    pub(super) len: usize,
    hash: u64,
}

impl Chain {
    pub(super) fn then(self, operation: usize) -> Self {
        let mixed = self.hash.rotate_left(29) ^ !(operation as u64);
        Self {
            len: self.len + 1,
            hash: mixed.wrapping_mul(0x9e37_79b9_7f4a_7c15),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Call {
    /// An operation, and its output: the state before it.
    Apply(usize, Chain),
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

pub(super) fn is_linearizable(history: &[Event<Call>]) -> bool {
    outside::search::<Chain, _>(history, |&call| call)
}

#[test]
fn the_checker_refuses_a_stale_read_and_an_operation_that_is_lost_or_doubled() {
    let clock = stallfree_stress::history::Clock::new();
    let start = Chain::default();
    let passes = |second| {
        let calls = [(0, Call::Apply(1, start)), (1, second)];
        is_linearizable(&calls.map(|(thread, call)| clock.record(thread, || call)))
    };
    assert!(passes(Call::Read(start.then(1))));
    assert!(!passes(Call::Read(start)));
    assert!(!passes(Call::Apply(2, start)));
    assert!(!passes(Call::Read(start.then(1).then(1))));
}
