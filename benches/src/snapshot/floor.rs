//! What the memory accesses alone cost. A scan may see torn values and no single instant.

use std::sync::atomic::Ordering::{Relaxed, SeqCst};

use crossbeam_utils::CachePadded;

use super::interface::Shared;
use super::value::{Value, total};

/// If `ORDERED`, an update is visible to all before it returns, as a linearizable one must be.
/// No ordering here pairs with another: only the cost matters.
pub(super) struct Floor<V: Value, const ORDERED: bool>(Box<[CachePadded<V::Atomics>]>);

impl<V: Value, const ORDERED: bool> Shared for Floor<V, ORDERED> {
    fn with_slots(slots: usize) -> Self {
        Self((0..slots).map(|_| V::atomics().into()).collect())
    }

    #[inline]
    fn update(&self, slot: usize, count: u64) {
        if let [rest @ .., last] = self.0[slot].as_ref() {
            rest.iter().for_each(|word| word.store(count, Relaxed));
            last.store(count, if ORDERED { SeqCst } else { Relaxed });
        }
    }

    #[inline]
    fn scan(&self, _: usize) -> u64 {
        let sum = |words: &V::Atomics| total(words.as_ref().iter().map(|word| word.load(Relaxed)));
        total(self.0.iter().map(|slot| sum(slot)))
    }
}
