//! Runs a contender on threads, and gathers what they saw.

mod clock;
mod contender;
mod meter;
mod one_shot;
mod part;
mod pass;
mod sample;
mod silence;
mod window;

pub use contender::Contender;
pub(crate) use meter::MAX_OPERATIONS;
pub use meter::{Meter, Workload};
pub(crate) use one_shot::Play;
pub(crate) use pass::Pass;
pub(crate) use sample::{Latencies, Sample};
