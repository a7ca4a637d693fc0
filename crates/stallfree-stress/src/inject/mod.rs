//! The stall injector. `unsafe` is confined to `signal` and `allocator`.

#![cfg_attr(
    not(unix),
    allow(dead_code, reason = "the signal handler's half is unused")
)]

#[allow(unsafe_code)]
mod allocator;
mod controller;
mod report;
#[cfg_attr(not(unix), path = "no_signal.rs")]
#[allow(unsafe_code)]
mod signal;
mod target;
mod trial;
mod worker;

pub use allocator::Allocator;
pub use report::{Counts, Report};
pub use trial::Trial;
pub use worker::Worker;
