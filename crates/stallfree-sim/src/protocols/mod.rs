//! Well-known protocols, each with the checker of its [`Task`](crate::Task).
//!
//! Where a constructor takes `process`, that must be the id under which the state is run.

mod immediate;
mod interleaved;
mod renaming;
mod set_agreement;

pub use self::immediate::{ImmediateSnapshot, Level, TwoImmediateSnapshots, TwoLevels};
pub use self::interleaved::InterleavedSetAgreement;
pub use self::renaming::{Claim, Renaming};
pub use self::set_agreement::{ConcurrentSetAgreement, ResilientSetAgreement, SetAgreement};
