//! A protocol of any length. The models at the level of atomics and the benchmark use it too.

use stallfree_sim::{Action, Protocol};

/// Takes a given number of snapshots, and decides the sum of all the values in them.
#[derive(Clone, Debug)]
pub(crate) struct Counter {
    left: u64,
    sum: u64,
}

impl Counter {
    pub(crate) fn new(snapshots: u64) -> Self {
        Self {
            left: snapshots,
            sum: 0,
        }
    }
}

impl Protocol for Counter {
    type Value = u64;
    type Output = u64;

    fn action(&self) -> Action<u64, u64> {
        match self.left {
            0 => Action::Decide(self.sum),
            left => Action::Write(left),
        }
    }

    fn on_snapshot(&mut self, view: &[Option<u64>]) {
        self.left -= 1;
        self.sum = (view.iter().flatten()).fold(self.sum, |sum, &value| sum.wrapping_add(value));
    }
}
