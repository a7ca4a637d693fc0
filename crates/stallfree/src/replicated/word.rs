//! The atomic word through which replicas synchronise.

use crate::sync::{ContendedU64, Relaxed, SeqCst};

/// Every access is `SeqCst`, so each change releases and each read acquires. Where happens-before
/// matters, the caller names the access that it pairs with.
///
/// The total order is needed twice. One replica writes its slot and then reads the newest segment, while
/// another writes the newest segment and then reads the slot, and one of them must see the other. And a
/// read must not miss an operation that has returned.
/// It costs nothing on x86, where nothing here is a plain store.
///
/// A word never holds `u64::MAX`.
pub(super) struct Word(ContendedU64);

impl Word {
    pub(super) fn new(value: u64) -> Self {
        Self(ContendedU64::new(value))
    }

    #[inline]
    pub(super) fn get(&self) -> u64 {
        // loom cannot tell this from `Acquire`.
        self.0.load(SeqCst)
    }

    #[inline]
    pub(super) fn set(&self, value: u64) {
        // A swap, since loom mishandles a store that races a read-modify-write.
        // loom cannot tell this from `AcqRel`.
        self.0.swap(value, SeqCst);
    }

    /// Compares and swaps. The error is what the word held.
    #[inline]
    pub(super) fn try_set(&self, old: u64, new: u64) -> Result<(), u64> {
        // loom cannot tell these from `AcqRel` and `Acquire`.
        self.0.compare_exchange(old, new, SeqCst, SeqCst).map(drop)
    }

    /// For a word that no other thread can reach.
    pub(super) fn reset(&mut self, value: u64) {
        self.0.store(value, Relaxed);
    }
}
