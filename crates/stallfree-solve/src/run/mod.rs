//! Running a map on OS threads.

mod rounds;
mod stalls;
mod trial;

pub use self::trial::Runs;
