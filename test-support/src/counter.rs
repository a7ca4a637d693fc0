//! A protocol of any length.

/// Defines the protocol `Counter`, for the build that the caller knows as `stallfree_sim`.
#[macro_export]
macro_rules! define_counter {
    () => {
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

        impl stallfree_sim::Protocol for Counter {
            type Value = u64;
            type Output = u64;

            fn action(&self) -> stallfree_sim::Action<u64, u64> {
                match self.left {
                    0 => stallfree_sim::Action::Decide(self.sum),
                    left => stallfree_sim::Action::Write(left),
                }
            }

            fn on_snapshot(&mut self, view: &[Option<u64>]) {
                self.left -= 1;
                self.sum =
                    (view.iter().flatten()).fold(self.sum, |sum, &value| sum.wrapping_add(value));
            }
        }
    };
}
