//! The settings of a trial. [`Trial`](crate::Trial) documents each.

use std::ops::{Range, RangeInclusive};
use std::sync::Arc;
use std::time::Duration;

use super::places::Places;
use crate::error::{Error, require};

pub(super) const MAX_THREADS: usize = 1024;

#[derive(Clone, Debug)]
pub(crate) struct Plan {
    pub(crate) stalled: usize,
    pub(super) victims: Option<Range<usize>>,
    pub(super) duration: Duration,
    /// `None` stalls until the end.
    pub(super) stall_time: Option<RangeInclusive<Duration>>,
    pub(super) gap: RangeInclusive<Duration>,
    pub(super) patience: Duration,
    pub(super) hang_timeout: Duration,
    pub(crate) seed: u64,
    pub(super) guided: bool,
    /// The stalls are for [`Trial::against`](crate::Trial::against), which looks for no blocking.
    pub(super) for_histories: bool,
    /// Places that a series of trials share. Otherwise each has its own.
    pub(super) places: Option<Arc<Places>>,
}

impl Plan {
    pub(super) fn validate(&self, threads: usize) -> Result<(), Error> {
        let Self { stalled, gap, .. } = self;
        require(
            (1..=MAX_THREADS).contains(&threads),
            format_args!("a trial needs 1 to {MAX_THREADS} threads"),
        )?;
        require(
            *stalled < threads,
            format_args!("cannot stall {stalled} of {threads} threads: one must keep running"),
        )?;
        if let Some(victims) = &self.victims {
            require(
                victims.end <= threads && victims.len() >= *stalled,
                format_args!(
                    "victims {victims:?} must name at least {stalled} of the {threads} threads"
                ),
            )?;
        }
        (self.stall_time.iter().chain([gap])).try_for_each(|range| {
            require(
                !range.is_empty(),
                format_args!("the range of times {range:?} is empty"),
            )
        })
    }
}
