#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod bg;
mod direct;
mod error;
pub mod explore;
mod gated;
pub mod history;
mod k_concurrency;
mod log;
mod machines;
mod model;
mod options;
mod protocol;
pub mod protocols;
mod report;
pub mod rk;
mod runner;
mod set_object;
mod stage;

pub use error::{Error, Violation};
pub use model::{Model, run};
pub use options::{Options, Scheduler, Selection};
pub use protocol::{Action, Needs, Protocol, Task};
pub use report::{Cost, Ending, Report, Stall};

/// The ids of k-set objects are below this.
pub const MAX_SET_OBJECTS: usize = 1 << 16;
