//! Stands in for `probe` off Linux, where only the time on the wall can be had.

use std::time::Duration;

#[derive(Debug)]
pub(super) enum Probe {}

impl Probe {
    pub(super) fn of_this_thread() -> Option<Self> {
        None
    }

    pub(super) fn cpu_time(&self) -> Duration {
        match *self {}
    }

    pub(super) fn is_asleep(&self) -> bool {
        match *self {}
    }
}
