#![doc = include_str!("../README.md")]

pub mod commit_adopt;
pub mod extended_agreement;
pub mod gate;
pub mod immediate;
pub mod iterated;
pub mod register_snapshot;
pub mod safe_agreement;
pub mod set_consensus;
pub mod simultaneous;
pub mod snapshot;

mod atomic_snapshot;
mod board;
mod claim;
#[cfg(doctest)]
mod compile_fail;
mod decision;
mod error;
mod register;
mod rounds;
mod sync;

pub use atomic_snapshot::{AtomicSnapshot, Scan, Update};
pub use commit_adopt::CommitAdopt;
pub use error::{Error, Refused};
pub use extended_agreement::ExtendedAgreement;
pub use gate::Gate;
pub use immediate::ImmediateSnapshot;
pub use iterated::{FullInformation, IteratedImmediateSnapshot};
pub use register::Register;
pub use register_snapshot::RegisterSnapshot;
pub use rounds::Rounds;
pub use safe_agreement::SafeAgreement;
pub use set_consensus::{AdversarialSetConsensus, CasSetConsensus, Propose, SetConsensus};
pub use simultaneous::SimultaneousConsensus;
pub use snapshot::Snapshot;
#[cfg(stallfree_hooks)]
pub use sync::hooks;

/// The most processes that an agreement or immediate-snapshot object takes.
pub const MAX_PROCESSES: usize = 64;

/// The most slots that a [`Snapshot`] or [`RegisterSnapshot`] takes.
pub const MAX_SLOTS: usize = 65_536;
