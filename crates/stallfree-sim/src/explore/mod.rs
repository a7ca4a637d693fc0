//! Searches every run of a protocol, and shows a shortest one that fails.
//!
//! ```
//! use stallfree_sim::protocols::ConcurrentSetAgreement;
//! use stallfree_sim::{Model, Options, explore};
//!
//! // It decides at most two values, as long as at most two processes are active at once.
//! let process = |p| ConcurrentSetAgreement::new(2, p as u64);
//! explore(&Options::new(Model::KConcurrent, 3, 2).with_stalled(1), process)?.check()?;
//!
//! let found = explore(&Options::new(Model::Threads, 3, 2), process)?;
//! let run = found.counterexample().expect("three can be active");
//! println!("{}\n{run}", run.violation());
//! assert_eq!(run.len(), 12);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! In [`Threads`](crate::Model::Threads) and [`KConcurrent`](crate::Model::KConcurrent) a search
//! covers every order of the writes, snapshots and proposals, and every answer of an atomic
//! k-set object, or [of any](Explorer::with_overlapping_proposals).
//! In [`Rk`](crate::Model::Rk) it runs Algorithm 2 on every sequence of facets of R_k, for every set
//! of participants. Up to [`stalled`](crate::Options::with_stalled) processes may crash, at any point.
//!
//! - **Safety.** [`Task::check`](crate::Task::check) must pass after every step, so also when only
//!   some processes have started or decided.
//! - **Liveness.** A run is *fair* if every process that has neither crashed nor decided keeps taking
//!   steps, or is kept out by a full gate. In a fair run all that do not crash must decide.
//!
//! The verdict is for these initial states and sizes only. Equal states of one process are taken
//! to act alike, and so are equal values and outputs, so derive `Eq` and `Hash`. A search that sees
//! otherwise ends in an error, but it can miss that. A panic in the protocol is caught, and is a counterexample.

mod counterexample;
mod cycles;
mod exploration;
mod explorer;
mod graph;
mod judge;
mod limits;
mod picture;
mod player;
mod replay;
mod rounds;
mod search;
mod system;
mod table;
mod threads;

pub use self::counterexample::{Counterexample, Failure, Step, StepKind};
pub use self::exploration::Exploration;
pub use self::explorer::{Explorer, explore};
pub use self::limits::{Limit, Progress};
