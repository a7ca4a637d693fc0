//! The result of a scan.

use alloc::vec::Vec;
use core::iter::FusedIterator;
use core::ops::Index;
use core::ptr::NonNull;
use core::{fmt, slice};

/// The values of all slots at one instant, borrowed from the reader that scanned them.
#[must_use]
pub struct View<'a, T> {
    values: &'a [&'a T],
}

impl<'a, T> View<'a, T> {
    /// # Safety
    ///
    /// Each pointer is valid as a shared reference for `'a`.
    #[inline]
    pub(super) unsafe fn new(values: &'a [NonNull<T>]) -> Self {
        // SAFETY: `NonNull<T>` has the layout of `&T`, and the caller vouches for each one.
        let values = unsafe { slice::from_raw_parts(values.as_ptr().cast(), values.len()) };
        Self { values }
    }

    /// The number of slots.
    #[must_use]
    pub fn len(&self) -> usize {
        self.values.len()
    }

    /// Whether there is no slot, as in a `PerThread` that no thread has used yet.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.values.is_empty()
    }

    /// The value of `slot`, if there is such a slot.
    #[must_use]
    pub fn get(&self, slot: usize) -> Option<&'a T> {
        self.values.get(slot).copied()
    }

    /// The values in the order of their slots.
    pub fn iter(&self) -> Iter<'a, T> {
        Iter(self.values.iter())
    }

    /// Clones the values.
    #[must_use]
    pub fn to_vec(&self) -> Vec<T>
    where
        T: Clone,
    {
        self.iter().cloned().collect()
    }
}

impl<T> Clone for View<'_, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for View<'_, T> {}

/// Views are equal if they have as many slots, with equal values.
impl<T: PartialEq> PartialEq for View<'_, T> {
    fn eq(&self, other: &Self) -> bool {
        self.values == other.values
    }
}

impl<T: Eq> Eq for View<'_, T> {}

impl<T> Index<usize> for View<'_, T> {
    type Output = T;

    #[track_caller]
    fn index(&self, slot: usize) -> &T {
        self.values[slot]
    }
}

impl<T: fmt::Debug> fmt::Debug for View<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.values.fmt(f)
    }
}

impl<'a, T> IntoIterator for View<'a, T> {
    type Item = &'a T;
    type IntoIter = Iter<'a, T>;

    fn into_iter(self) -> Iter<'a, T> {
        self.iter()
    }
}

impl<'a, T> IntoIterator for &View<'a, T> {
    type Item = &'a T;
    type IntoIter = Iter<'a, T>;

    fn into_iter(self) -> Iter<'a, T> {
        self.iter()
    }
}

/// The values of a [`View`], in the order of their slots.
#[derive(Debug)]
#[must_use]
pub struct Iter<'a, T>(slice::Iter<'a, &'a T>);

impl<T> Clone for Iter<'_, T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<'a, T> Iterator for Iter<'a, T> {
    type Item = &'a T;

    fn next(&mut self) -> Option<&'a T> {
        self.0.next().copied()
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.0.size_hint()
    }

    fn nth(&mut self, n: usize) -> Option<&'a T> {
        self.0.nth(n).copied()
    }

    fn fold<B, F: FnMut(B, &'a T) -> B>(self, initial: B, step: F) -> B {
        self.0.copied().fold(initial, step)
    }
}

impl<T> DoubleEndedIterator for Iter<'_, T> {
    fn next_back(&mut self) -> Option<Self::Item> {
        self.0.next_back().copied()
    }
}

impl<T> ExactSizeIterator for Iter<'_, T> {}

impl<T> FusedIterator for Iter<'_, T> {}
