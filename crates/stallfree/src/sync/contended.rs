//! Loads of a word that several threads load and then change.
//!
//! loom remembers one last access to each word. A thread's own load hides another's from the change
//! that follows, and the schedules that swap those two are skipped (loom issue 392). So under loom
//! the load is a compare-and-swap that fails, which conflicts with every access and writes nothing.
//! It reads the newest value, as a `SeqCst` load does in C11 when every change is `SeqCst`.

use std::sync::atomic::Ordering;

use super::AtomicU64;

/// `word` never holds `u64::MAX`.
#[inline]
pub(crate) fn load(word: &AtomicU64, order: Ordering) -> u64 {
    if cfg!(loom) {
        word.compare_exchange(u64::MAX, u64::MAX, order, order)
            .unwrap_err()
    } else {
        word.load(order)
    }
}
