//! `PerThread`, changes in place, and readers that sleep.

mod costs;
mod recording;
mod sleeping;
mod wakers;
