//! The stretch of time that counts, which is the same for all threads.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU64, AtomicUsize};
use std::thread;
use std::time::Duration;

use super::clock::{Clock, Nanos, nanos};

/// Lets caches and buffer pools fill, and threads spread over the cores.
pub(super) const WARM_UP: Duration = Duration::from_millis(4);
const NOT_YET: Nanos = Nanos::MAX;

#[derive(Debug)]
pub(super) struct Window {
    length: Option<Duration>,
    /// The measured threads that have not started. `Relaxed`: it publishes nothing.
    absent: AtomicUsize,
    opens: AtomicU64,
    /// Only ever falls. `Relaxed`: a thread that sees that late makes a few more calls.
    closes: AtomicU64,
}

impl Window {
    /// With no `length`, it stays open until it is [closed](Self::close).
    pub(super) fn new(measured_threads: usize, length: Option<Duration>) -> Self {
        Self {
            length,
            absent: AtomicUsize::new(measured_threads),
            opens: AtomicU64::new(NOT_YET),
            closes: AtomicU64::new(NOT_YET),
        }
    }

    /// Waits for all measured threads, and returns the time at which the warm-up will end. Nobody
    /// waits for a thread that may be frozen.
    pub(super) fn arrive(&self, is_measured: bool, clock: &Clock) -> Nanos {
        if is_measured && self.absent.fetch_sub(1, Relaxed) == 1 {
            let opens = clock.now() + nanos(WARM_UP);
            self.close(self.length.map_or(NOT_YET, |length| opens + nanos(length)));
            // Pairs with the load in `opens`, so that a thread that starts knows the end.
            self.opens.store(opens, Release);
        }
        // Awake, since the last thread would otherwise run alone while the rest wake up.
        while self.opens() == NOT_YET {
            thread::yield_now();
        }
        self.opens()
    }

    pub(super) fn opens(&self) -> Nanos {
        self.opens.load(Acquire)
    }

    #[inline]
    pub(super) fn closes(&self) -> Nanos {
        self.closes.load(Relaxed)
    }

    pub(super) fn close(&self, time: Nanos) {
        self.closes.fetch_min(time, Relaxed);
    }

    /// The share of the time from `start` to `end` that lies in the window.
    pub(super) fn share(&self, start: Nanos, end: Nanos) -> f64 {
        let (opens, closes) = (self.opens(), self.closes());
        if opens <= start && end <= closes {
            return 1.0;
        }
        let inside = end.min(closes).saturating_sub(start.max(opens));
        inside as f64 / end.saturating_sub(start).max(1) as f64
    }
}
