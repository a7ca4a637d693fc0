//! What the threads of a run log, and the verdict on it.

pub(crate) mod agreement;
pub(crate) mod ending;
pub mod history;
pub(crate) mod log;
pub(crate) mod report;
mod rounds;
