//! The binary, run as a user runs it.

mod bench;
mod complex;
mod explore;
mod run;
mod solve;
mod stress;
mod support;
mod usage;
