//! The values that slots hold.

use crate::shared::Data;

/// A plain value. An update writes all of it, and a scan reads all of it.
pub(super) trait Value: Copy + Send + Sync + 'static {
    fn new(count: u64) -> Self;
    fn sum(&self) -> u64;
}

impl<const WORDS: usize> Value for [u64; WORDS] {
    fn new(count: u64) -> Self {
        [count; WORDS]
    }

    fn sum(&self) -> u64 {
        self.iter().sum()
    }
}

impl Value for u8 {
    fn new(count: u64) -> Self {
        count as u8
    }

    fn sum(&self) -> u64 {
        u64::from(*self)
    }
}

/// A read is a scan.
impl<V: Value> Data for Vec<V> {
    fn new(slots: usize) -> Self {
        vec![V::new(0); slots]
    }

    #[inline]
    fn set(&mut self, slot: usize, count: u64) {
        self[slot] = V::new(count);
    }

    #[inline]
    fn get(&self, _: usize) -> u64 {
        self.iter().map(V::sum).sum()
    }
}
