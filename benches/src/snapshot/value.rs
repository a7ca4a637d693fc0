//! The values that slots hold.

use std::sync::atomic::AtomicU64;

/// A plain value. An update writes all of it, and a scan reads all of it.
pub(super) trait Value: Copy + Send + Sync + 'static {
    /// As many atomic words as the value fills, for the floor.
    type Atomics: AsRef<[AtomicU64]> + Send + Sync;

    fn new(count: u64) -> Self;
    fn sum(&self) -> u64;
    fn atomics() -> Self::Atomics;
}

impl<const WORDS: usize> Value for [u64; WORDS] {
    type Atomics = [AtomicU64; WORDS];

    #[inline]
    fn new(count: u64) -> Self {
        [count; WORDS]
    }

    #[inline]
    fn sum(&self) -> u64 {
        total(self.iter().copied())
    }

    fn atomics() -> Self::Atomics {
        [const { AtomicU64::new(0) }; WORDS]
    }
}

impl Value for u8 {
    type Atomics = [AtomicU64; 1];

    #[inline]
    fn new(count: u64) -> Self {
        count as u8
    }

    #[inline]
    fn sum(&self) -> u64 {
        u64::from(*self)
    }

    fn atomics() -> Self::Atomics {
        <[u64; 1]>::atomics()
    }
}

#[inline]
pub(super) fn total(numbers: impl Iterator<Item = u64>) -> u64 {
    numbers.fold(0, u64::wrapping_add)
}

#[inline]
pub(super) fn sum<'a, V: Value>(values: impl IntoIterator<Item = &'a V>) -> u64 {
    total(values.into_iter().map(V::sum))
}
