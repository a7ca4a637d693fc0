//! The processor's own counter, where it keeps time. That costs a fraction of `Instant::now`.

use std::sync::LazyLock;
use std::time::Duration;

/// A time or a length of time. Times count from the clock's first use in this process.
pub(super) type Nanos = u64;

#[derive(Clone, Debug)]
pub(super) struct Clock {
    counter: quanta::Clock,
    epoch: u64,
}

impl Clock {
    pub(super) fn new() -> Self {
        static CLOCK: LazyLock<Clock> = LazyLock::new(|| {
            let counter = quanta::Clock::new();
            let epoch = counter.raw();
            Clock { counter, epoch }
        });
        CLOCK.clone()
    }

    #[inline]
    pub(super) fn ticks(&self) -> u64 {
        self.counter.raw()
    }

    #[inline]
    pub(super) fn time_of(&self, ticks: u64) -> Nanos {
        self.counter.delta_as_nanos(self.epoch, ticks)
    }

    #[inline]
    pub(super) fn now(&self) -> Nanos {
        self.time_of(self.ticks())
    }
}

/// Lengths are at most days, so they fit.
pub(super) const fn nanos(length: Duration) -> Nanos {
    length.as_nanos() as Nanos
}
