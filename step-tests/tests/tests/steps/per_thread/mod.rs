//! `PerThread`, changes in place, and readers that sleep.

mod recording;
mod sleeping;
