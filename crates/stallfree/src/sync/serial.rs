//! Consecutive numbers, for spreading objects evenly over a table.

use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// Only speed may rest on these, since each copy of this crate in a process has its own counter. Neither
/// loom nor the hook sees this step, as the counter outlives a model.
pub(crate) fn next_serial() -> usize {
    static NEXT: AtomicUsize = AtomicUsize::new(0);
    // Relaxed: the number orders nothing.
    NEXT.fetch_add(1, Relaxed)
}
