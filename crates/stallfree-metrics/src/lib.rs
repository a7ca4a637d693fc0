#![doc = include_str!("../README.md")]
//!
//! # How it works
//!
//! Series are numbered in the order of their first use, and neighbours share a *page*. Each thread has
//! its own copy of each page that it has used, holding only the series that it has used. All copies are
//! slots of one [`stallfree::PerThread`], so one scan reads them all at one instant, and after a scan a
//! thread copies only the pages that it touches. Series and descriptions are kept in maps that only
//! grow, where adding an entry is one compare-and-swap.

#![forbid(unsafe_code)]

mod buckets;
mod builder;
mod family;
mod handles;
mod map;
mod names;
mod page;
mod recorder;
mod registry;
mod series;
mod text;

pub use self::builder::{BuildError, Builder};
pub use self::recorder::Recorder;
