//! When a search gives up, and what it says on the way.

use std::fmt;
use std::time::{Duration, Instant};

use stallfree_topology::text::counted;

/// The limit at which a search was cut short.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Limit {
    /// There are more than this many states.
    States(u64),
    /// The search would need more than this many bytes.
    Memory(u64),
    /// It took this long.
    Time(Duration),
}

impl fmt::Display for Limit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::States(states) => write!(f, "the limit of {}", counted(states, "state")),
            Self::Memory(bytes) if bytes.is_multiple_of(1 << 20) => {
                write!(f, "the limit of {} MiB of memory", bytes >> 20)
            }
            Self::Memory(bytes) => write!(f, "the limit of {} of memory", counted(bytes, "byte")),
            Self::Time(time) => write!(f, "the time limit of {time:?}"),
        }
    }
}

/// How far a search has got.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// The different states found.
    pub states: u64,
    /// The moves between them that were followed.
    pub transitions: u64,
    /// The length of the runs that the search has reached: in steps, or in `rk` in rounds.
    /// The task allows the outputs of every shorter run.
    pub depth: u64,
    /// An estimate of the memory in use.
    pub bytes: u64,
    /// The time since the search began.
    pub elapsed: Duration,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Limits {
    pub(super) states: u64,
    pub(super) bytes: u64,
    pub(super) time: Duration,
}

const REPORT_EVERY: Duration = Duration::from_millis(100);

/// Holds a search to its limits, and reports its progress.
pub(super) struct Meter<'a> {
    pub(super) limits: Limits,
    pub(super) progress: Progress,
    listener: &'a mut dyn FnMut(Progress),
    start: Instant,
    next_report: Duration,
}

impl<'a> Meter<'a> {
    pub(super) fn start(limits: Limits, listener: &'a mut dyn FnMut(Progress)) -> Self {
        Self {
            limits,
            progress: Progress::default(),
            listener,
            start: Instant::now(),
            next_report: Duration::ZERO,
        }
    }

    /// Checks the limits of memory and time. The search calls it after every few moves.
    pub(super) fn charge(&mut self, bytes: usize) -> Result<(), Limit> {
        self.progress.bytes = bytes as u64;
        let Progress { bytes, elapsed, .. } = self.now();
        if elapsed >= self.next_report {
            self.next_report = elapsed + REPORT_EVERY;
            (self.listener)(self.progress);
        }
        if bytes > self.limits.bytes {
            Err(Limit::Memory(self.limits.bytes))
        } else if elapsed >= self.limits.time {
            Err(Limit::Time(self.limits.time))
        } else {
            Ok(())
        }
    }

    pub(super) fn now(&mut self) -> Progress {
        self.progress.elapsed = self.start.elapsed();
        self.progress
    }
}
