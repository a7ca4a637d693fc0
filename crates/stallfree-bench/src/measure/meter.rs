//! What a thread's calls go through: a counter for rates, or a timer for latencies.

use std::hint::{self, black_box};
use std::thread;
use std::time::Duration;

use super::clock::{Clock, Nanos};
use super::sample::Tally;
use super::silence::Pauses;
use super::window::Window;

/// The most kinds of operation in a workload.
pub(crate) const MAX_OPERATIONS: usize = 8;
/// A sleep may last this much longer than it should, so a paced thread stays awake for the rest.
const OVERSLEEP: Nanos = 300_000;

/// One thread's part in a benchmark with several kinds of operation, or with work between calls.
///
/// ```
/// use std::sync::{Arc, RwLock};
/// use stallfree_bench::{Contender, Meter, Workload};
///
/// #[derive(Clone, Default)]
/// struct Shared(Arc<RwLock<u64>>);
///
/// impl Workload for Shared {
///     const OPERATIONS: &[&str] = &["write", "read"];
///
///     fn round(&mut self, meter: &mut impl Meter) {
///         meter.call(0, || *self.0.write().unwrap() += 1);
///         meter.call(1, || *self.0.read().unwrap());
///     }
/// }
///
/// let lock = Contender::with_workload("RwLock", |threads| vec![Shared::default(); threads]);
/// ```
pub trait Workload: Send + 'static {
    /// The names of the kinds of operation, of which there are 1 to 8. Each gets its own rows.
    const OPERATIONS: &[&str];

    /// Makes a few calls through `meter`. The thread repeats this until the time is up, and looks at
    /// the time only between rounds, so keep a round to about a microsecond if the calls allow it.
    fn round(&mut self, meter: &mut impl Meter);
}

/// Counts or times the calls of a [`Workload`]. Work outside a call lowers the rate, and adds to no
/// latency.
pub trait Meter: sealed::Sealed {
    /// Runs `call`, whose kind is the one at index `operation` of [`Workload::OPERATIONS`]. Its
    /// result is kept from the optimiser.
    fn call<R>(&mut self, operation: usize, call: impl FnOnce() -> R) -> R;
}

mod sealed {
    pub trait Sealed {}
}

/// Adds next to nothing to a call: in an inlined round, its counts stay in registers.
#[derive(Default)]
pub(super) struct Counter(pub(super) [u64; MAX_OPERATIONS]);

impl sealed::Sealed for Counter {}

impl Meter for Counter {
    #[inline(always)]
    fn call<R>(&mut self, operation: usize, call: impl FnOnce() -> R) -> R {
        self.0[operation] += 1;
        black_box(call())
    }
}

/// When the calls of a paced thread are due.
#[derive(Clone, Copy)]
pub(super) struct Pace {
    /// Of the next call. A fraction, so that the rate does not drift by rounding.
    pub(super) due: f64,
    pub(super) interval: f64,
    /// Whether other threads need the core that this one would spin on.
    pub(super) yields: bool,
}

/// When a call ran, and whether it is among the figures.
#[derive(Clone, Copy, Default)]
pub(super) struct Span {
    pub(super) start: Nanos,
    pub(super) end: Nanos,
    pub(super) counts: bool,
}

pub(super) struct Timer<'a> {
    pub(super) clock: &'a Clock,
    pub(super) window: &'a Window,
    pub(super) opens: Nanos,
    /// False for a thread that may be frozen.
    pub(super) is_measured: bool,
    pub(super) pace: Option<Pace>,
    /// When the thread's last call ended.
    pub(super) now: Nanos,
    /// The last call of each kind.
    pub(super) spans: [Span; MAX_OPERATIONS],
    pub(super) tallies: &'a mut [Tally],
    pub(super) pauses: &'a mut Pauses,
}

impl Timer<'_> {
    /// Whether the thread has no more calls to make.
    pub(super) fn is_done(&self) -> bool {
        let due = self.pace.map_or(0, |pace| pace.due as Nanos);
        self.now.max(due) >= self.window.closes()
    }

    /// If calls are paced, waits until the next is due and returns that time.
    fn wait_for_turn(&mut self) -> Option<Nanos> {
        let pace = self.pace.as_mut()?;
        let due = pace.due as Nanos;
        pace.due += pace.interval;
        loop {
            let early = due.saturating_sub(self.clock.now());
            if early == 0 || due >= self.window.closes() {
                return Some(due);
            } else if early > OVERSLEEP {
                thread::sleep(Duration::from_nanos(early - OVERSLEEP));
            } else if pace.yields {
                thread::yield_now();
            } else {
                hint::spin_loop();
            }
        }
    }

    /// The call that is under way when the window closes counts in full.
    fn record(&mut self, operation: usize, due: Option<Nanos>, ticks: [u64; 2]) {
        let [start, end] = ticks.map(|ticks| self.clock.time_of(ticks));
        let in_window = due.map_or(end >= self.opens, |due| {
            (self.opens..self.window.closes()).contains(&due)
        });
        let (counts, tally) = (self.is_measured && in_window, &mut self.tallies[operation]);
        if counts {
            let latency = end.saturating_sub(due.unwrap_or(start));
            tally.latencies.0.saturating_record(latency);
            tally.calls += 1.0;
        }
        let idle_until = due.unwrap_or(0).max(self.opens);
        self.pauses.note(self.now.max(idle_until), end);
        (self.now, self.spans[operation]) = (end, Span { start, end, counts });
    }
}

impl sealed::Sealed for Timer<'_> {}

impl Meter for Timer<'_> {
    #[inline]
    fn call<R>(&mut self, operation: usize, call: impl FnOnce() -> R) -> R {
        let due = self.wait_for_turn();
        // `black_box` keeps the compiler from moving the call out from between the readings.
        let start = black_box(self.clock.ticks());
        let result = black_box(call());
        let end = self.clock.ticks();
        self.record(operation, due, [start, end]);
        result
    }
}
