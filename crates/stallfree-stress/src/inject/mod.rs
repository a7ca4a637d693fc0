//! The stall injector. `unsafe` is confined to `signal`, `probe` and `allocator`.

#![cfg_attr(
    not(unix),
    allow(dead_code, reason = "the signal handler's half is unused")
)]

#[allow(unsafe_code)]
mod allocator;
mod controller;
mod crew;
mod plan;
#[cfg_attr(
    not(any(target_os = "linux", target_os = "android")),
    path = "no_probe.rs"
)]
#[allow(unsafe_code)]
mod probe;
mod report;
mod right_of_way;
#[cfg_attr(not(unix), path = "no_signal.rs")]
#[allow(unsafe_code)]
mod signal;
mod target;
mod trial;
mod watch;
mod worker;

pub use allocator::Allocator;
pub use report::{Counts, Report};
pub use trial::Trial;
pub use worker::Worker;
