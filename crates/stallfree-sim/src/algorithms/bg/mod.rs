//! BG and extended BG simulation.

mod agreement;
mod choice;
mod register;
mod simulator;
#[cfg(all(test, not(any(loom, stallfree_shuttle))))]
mod tests;

pub(crate) use self::choice::{Order, Policy};
pub(crate) use self::register::Cell;
pub(crate) use self::simulator::{Rules, Simulator};
