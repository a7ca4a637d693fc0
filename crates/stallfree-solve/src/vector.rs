//! Sets of processes and vectors of values, small enough to copy.

use std::fmt;

use crate::limits::MAX_PROCESSES;

/// The position of a value in a task's list of input values, or of output values.
pub(crate) type Value = u16;

/// A set of processes. It prints as `0,2`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Set(u8);

impl Set {
    pub(crate) fn all(n: usize) -> Self {
        Self((1 << n) - 1)
    }

    pub(crate) fn only(process: usize) -> Self {
        Self(1 << process)
    }

    /// A number below 2ⁿ, for tables with an entry for each set.
    pub(crate) fn index(self) -> usize {
        self.0.into()
    }

    pub(crate) fn len(self) -> usize {
        self.0.count_ones() as usize
    }

    pub(crate) fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub(crate) fn contains(self, process: usize) -> bool {
        self.0 >> process & 1 == 1
    }

    pub(crate) fn is_subset(self, other: Self) -> bool {
        self.minus(other).is_empty()
    }

    pub(crate) fn union(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub(crate) fn minus(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    pub(crate) fn without(self, process: usize) -> Self {
        self.minus(Self::only(process))
    }

    /// How many members are below `process`.
    pub(crate) fn rank(self, process: usize) -> usize {
        Self(self.0 & Self::all(process).0).len()
    }

    pub(crate) fn iter(self) -> impl Iterator<Item = usize> + Clone {
        let mut rest = self.0;
        std::iter::from_fn(move || {
            let first = (rest != 0).then(|| rest.trailing_zeros() as usize)?;
            rest &= rest - 1;
            Some(first)
        })
    }

    /// Every subset but the empty one, each after its own subsets.
    pub(crate) fn subsets(self) -> impl Iterator<Item = Self> + Clone {
        let mut bits = 0u8;
        std::iter::from_fn(move || {
            bits = bits.wrapping_sub(self.0) & self.0;
            (bits != 0).then_some(Self(bits))
        })
    }

    pub(crate) fn subsets_of_size(self, size: usize) -> impl Iterator<Item = Self> + Clone {
        self.subsets().filter(move |subset| subset.len() == size)
    }
}

impl FromIterator<usize> for Set {
    fn from_iter<I: IntoIterator<Item = usize>>(processes: I) -> Self {
        let singles = processes.into_iter().map(Self::only);
        singles.fold(Self::default(), Self::union)
    }
}

impl fmt::Display for Set {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, process) in self.iter().enumerate() {
            write!(f, "{}{process}", if index == 0 { "" } else { "," })?;
        }
        Ok(())
    }
}

/// What a [`Vector`] can hold. One bit pattern stands for no entry, which halves a large table.
pub(crate) trait Entry: Copy + Eq {
    const ABSENT: Self;
}

impl Entry for u16 {
    const ABSENT: Self = Self::MAX;
}

impl Entry for u32 {
    const ABSENT: Self = Self::MAX;
}

/// An entry for some of the processes. A *packed* vector has its entries at positions 0, 1, ….
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Vector<T = Value>([T; MAX_PROCESSES]);

impl<T: Entry> Vector<T> {
    pub(crate) const EMPTY: Self = Self([T::ABSENT; MAX_PROCESSES]);

    pub(crate) fn get(self, process: usize) -> Option<T> {
        Some(self.0[process]).filter(|&entry| entry != T::ABSENT)
    }

    /// The entry of a member.
    pub(crate) fn at(self, process: usize) -> T {
        self.get(process).expect("the process has an entry")
    }

    pub(crate) fn with(mut self, process: usize, entry: T) -> Self {
        self.0[process] = entry;
        self
    }

    pub(crate) fn only(mut self, processes: Set) -> Self {
        for process in Set::all(MAX_PROCESSES).minus(processes).iter() {
            self.0[process] = T::ABSENT;
        }
        self
    }

    pub(crate) fn without(self, process: usize) -> Self {
        self.with(process, T::ABSENT)
    }

    pub(crate) fn members(self) -> Set {
        self.iter().map(|(process, _)| process).collect()
    }

    pub(crate) fn iter(self) -> impl Iterator<Item = (usize, T)> + Clone {
        let entries = self.0.into_iter().enumerate();
        entries.filter(|&(_, entry)| entry != T::ABSENT)
    }

    pub(crate) fn entries(self) -> impl Iterator<Item = T> + Clone {
        self.iter().map(|(_, entry)| entry)
    }

    /// How many different entries it has.
    pub(crate) fn distinct(self) -> usize {
        let is_first = |&(process, entry): &(usize, T)| !self.0[..process].contains(&entry);
        self.iter().filter(is_first).count()
    }

    pub(crate) fn packed(self) -> Self {
        self.entries().enumerate().collect()
    }

    pub(crate) fn map<U: Entry>(self, mut change: impl FnMut(T) -> U) -> Vector<U> {
        self.iter().map(|(p, entry)| (p, change(entry))).collect()
    }
}

impl<T: Entry> FromIterator<(usize, T)> for Vector<T> {
    fn from_iter<I: IntoIterator<Item = (usize, T)>>(entries: I) -> Self {
        let add = |vector: Self, (process, entry)| vector.with(process, entry);
        entries.into_iter().fold(Self::EMPTY, add)
    }
}
