//! Numbers that are never given out twice.

use core::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// Never 0. Neither loom nor the hook sees this step, as its counter outlives a model.
pub(crate) fn next_serial() -> u64 {
    // At 10⁹ a second this lasts for 584 years.
    static NEXT: AtomicU64 = AtomicU64::new(1);
    // Relaxed: the number orders nothing.
    NEXT.fetch_add(1, Relaxed)
}
