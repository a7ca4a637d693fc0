//! The one way to shared memory. The rest of the crate is the same in all three builds:
//!
//! - The ordinary build uses `std`.
//! - `cfg(loom)` uses loom. Each file here says what then differs, and why that is sound.
//! - `cfg(stallfree_hooks)` uses `std` and calls a hook before each step. Only the workspace's own
//!   tests build it.

mod cell;
mod contended;
#[cfg(feature = "std")]
mod futex;
#[cfg(stallfree_hooks)]
pub mod hooks;
#[cfg(any(loom, stallfree_hooks))]
mod instrumented;
#[cfg(feature = "std")]
mod swap;

#[cfg(not(loom))]
pub(crate) use alloc::sync::Arc;
pub(crate) use core::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release, SeqCst};
#[cfg(not(any(loom, stallfree_hooks)))]
pub(crate) use core::sync::atomic::{AtomicBool, AtomicPtr, AtomicU32, AtomicU64, AtomicUsize};

pub(crate) use cell::{UnsafeCell, ValueCell};
pub(crate) use contended::ContendedU64;
#[cfg(feature = "std")]
pub(crate) use futex::Futex;
#[cfg(any(loom, stallfree_hooks))]
pub(crate) use instrumented::{AtomicBool, AtomicPtr, AtomicU32, AtomicU64, AtomicUsize};
#[cfg(loom)]
pub(crate) use loom::sync::Arc;
#[cfg(feature = "std")]
pub(crate) use swap::ArcCell;
