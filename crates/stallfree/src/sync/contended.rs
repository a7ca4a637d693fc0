//! A word that several threads load and then change, by read-modify-writes that are mostly `SeqCst`.
//!
//! Under loom it differs from the other atomics in two ways:
//!
//! - A load is a compare-and-swap that fails. loom remembers one last access to each word, so a
//!   thread's own load would hide another's from the change that follows, and the schedules that swap
//!   those two would be skipped (tokio-rs/loom#392). The failure conflicts with every access.
//! - No fence follows an access. Each reads the newest value, as it does in C11 when all are `SeqCst`,
//!   and gets only the happens-before that its own ordering gives. So loom sees a missing release or
//!   acquire here. It cannot see that `AcqRel` would not do for `SeqCst`.
//!
//! loom never gives a load of this word an old value. So each use with a weaker ordering says why an old
//! value does no harm there.

#[cfg(not(loom))]
pub(crate) use super::AtomicU64 as ContendedU64;
#[cfg(loom)]
pub(crate) use with_loom::ContendedU64;

#[cfg(loom)]
mod with_loom {
    use core::ops::Deref;

    use loom::sync::atomic::{AtomicU64, Ordering};

    /// It never holds `u64::MAX`.
    pub(crate) struct ContendedU64(AtomicU64);

    impl ContendedU64 {
        pub(crate) fn new(value: u64) -> Self {
            Self(AtomicU64::new(value))
        }

        #[track_caller]
        pub(crate) fn load(&self, order: Ordering) -> u64 {
            self.compare_exchange(u64::MAX, u64::MAX, order, order)
                .unwrap_err()
        }
    }

    impl Deref for ContendedU64 {
        type Target = AtomicU64;

        fn deref(&self) -> &AtomicU64 {
            &self.0
        }
    }
}
