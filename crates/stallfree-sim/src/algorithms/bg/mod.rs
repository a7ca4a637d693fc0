//! BG and extended BG simulation.

mod agreement;
mod simulator;
#[cfg(all(test, not(any(loom, stallfree_shuttle))))]
mod tests;

pub(crate) use self::simulator::{Cell, Policy, Rules, Simulator};
