//! Runs the threads of a model: stalls them, meters them, and hands them to a scheduler.
//!
//! What the threads share here decides only when they run. No algorithm can read it.

mod control;
mod execute;
mod os;
mod pace;
mod plan;
mod run;
mod single;
mod thread;
mod worker;

pub(crate) use self::execute::execute;
pub(crate) use self::worker::{Rng, Status, Worker};
