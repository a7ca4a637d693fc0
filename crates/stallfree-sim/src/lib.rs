#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

// The layers, from the bottom up. Each uses only those before it, which `tests/models/layers.rs`
// checks.
mod admission;
mod error;
mod facts;
mod model;
mod options;
mod protocol;
mod seed;
mod stage;
mod trace;

mod verdict;

mod runner;

pub mod protocols;

mod algorithms;

#[cfg(not(any(loom, stallfree_shuttle)))]
pub mod explore;
mod models;
pub mod rk;

pub use error::{Error, Violation};
#[cfg(not(any(loom, stallfree_shuttle)))]
pub use explore::explore;
pub use facts::Setting;
pub use model::{MAX_SET_OBJECTS, Model};
pub use models::run;
pub use options::{Options, Scheduler, Selection};
pub use protocol::{Action, Needs, Protocol, Task};
pub use verdict::ending::{Cost, Ending, Stall};
pub use verdict::history;
pub use verdict::report::Report;
