//! What a trial found.

use std::ops::AddAssign;

/// The outcome of a [`Trial`](crate::Trial) in which every thread returned.
#[derive(Clone, Debug)]
#[non_exhaustive]
#[must_use]
pub struct Report<R> {
    /// What each thread returned, by index.
    pub results: Vec<R>,
    /// What the injector saw.
    pub counts: Counts,
}

/// Stalls and operations. A stall is one freeze of one thread. `+=` sums trials.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counts {
    /// Operations completed by all threads.
    pub operations: u64,
    /// Operations that began and ended while other threads were frozen.
    pub operations_during_stall: u64,
    /// All stalls.
    pub stalls: u64,
    /// Stalls that landed inside [`Worker::operation`](crate::Worker::operation).
    pub stalls_inside_operation: u64,
    /// Stalls in which another thread got stuck, at any point: it finished no operation for the
    /// trial's [`patience`](crate::Trial::patience), and not for want of a core.
    pub blocked_stalls: u64,
    /// Stalls that showed neither blocking nor its absence: the other threads had all returned, one
    /// got no core within the [`hang_timeout`](crate::Trial::hang_timeout), or the patience was zero.
    pub unjudged_stalls: u64,
}

impl AddAssign for Counts {
    fn add_assign(&mut self, other: Self) {
        self.operations += other.operations;
        self.operations_during_stall += other.operations_during_stall;
        self.stalls += other.stalls;
        self.stalls_inside_operation += other.stalls_inside_operation;
        self.blocked_stalls += other.blocked_stalls;
        self.unjudged_stalls += other.unjudged_stalls;
    }
}
