//! Runs actors on threads for a stretch of time, with or without stalls.

use std::ops::RangeInclusive;
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use hdrhistogram::Histogram;
use stallfree_stress::{Error, Trial};

use crate::actor::Actor;
use crate::race::together;

/// Lets caches and buffer pools fill, and threads spread over the cores.
pub const WARM_UP: Duration = Duration::from_millis(4);
/// Both a stall and the gap before it. About one time slice of a scheduler.
const STALL: RangeInclusive<Duration> = Duration::from_millis(1)..=Duration::from_millis(3);
/// Long enough to hide the clock, and short against a window.
const BATCH: Duration = Duration::from_micros(20);

/// The stretch of time that counts, which is the same for all threads.
#[derive(Clone, Copy)]
struct Window {
    opens: Instant,
    closes: Instant,
}

impl Window {
    fn after_warm_up(length: Duration) -> Self {
        let opens = Instant::now() + WARM_UP;
        Self {
            opens,
            closes: opens + length,
        }
    }
}

/// Runs an actor in batches whose size follows its speed.
#[expect(missing_debug_implementations, reason = "an actor has none")]
pub struct Batches<'a> {
    actor: &'a mut dyn Actor,
    length: Duration,
    cycles: u64,
    /// When the last batch ended.
    pub now: Instant,
}

impl<'a> Batches<'a> {
    /// Batches long enough to hide the clock.
    pub fn new(actor: &'a mut dyn Actor) -> Self {
        Self::lasting(BATCH, actor)
    }

    /// Batches of about this `length`.
    pub fn lasting(length: Duration, actor: &'a mut dyn Actor) -> Self {
        Self {
            actor,
            length,
            cycles: 1,
            now: Instant::now(),
        }
    }

    /// Runs a batch, and returns its number of cycles.
    pub fn run(&mut self) -> u64 {
        let (cycles, start) = (self.cycles, self.now);
        self.actor.run(cycles);
        self.now = Instant::now();
        self.cycles = if self.now - start < self.length {
            2 * cycles
        } else {
            cycles.div_ceil(2)
        };
        cycles
    }
}

fn count_cycles(actor: &mut dyn Actor, window: Window) -> u64 {
    let (mut batches, mut total) = (Batches::new(actor), 0);
    loop {
        let cycles = batches.run();
        if batches.now >= window.closes {
            return total;
        }
        if batches.now >= window.opens {
            total += cycles;
        }
    }
}

/// An empty histogram of nanoseconds.
#[must_use]
pub fn histogram() -> Histogram<u64> {
    const AN_HOUR: u64 = 3_600_000_000_000;
    Histogram::new_with_max(AN_HOUR, 2).expect("the bounds are valid")
}

/// One reading of the clock ends a call and starts the next, so no pause falls between two calls.
/// The call that is under way when the window closes counts in full.
fn time_calls(actor: &mut dyn Actor, window: Window) -> Histogram<u64> {
    let (mut calls, mut start) = (histogram(), Instant::now());
    while start < window.closes {
        actor.step();
        let end = Instant::now();
        if end >= window.opens {
            calls.saturating_record((end - start).as_nanos() as u64);
        }
        start = end;
    }
    calls
}

/// What [`Run::time_calls`] reports for a call that does nothing.
#[must_use]
pub fn clock_overhead() -> f64 {
    struct Nothing;
    impl Actor for Nothing {
        fn run(&mut self, _: u64) -> u64 {
            0
        }
        fn step(&mut self) {}
    }
    time_calls(&mut Nothing, Window::after_warm_up(WARM_UP)).value_at_quantile(0.5) as f64
}

/// One measurement. Each method returns a figure for each thread, and the number of stalls.
#[derive(Clone, Copy, Debug)]
pub struct Run {
    /// The time that counts, after the warm-up.
    pub length: Duration,
    /// If the first thread is to be frozen and thawed over and over, the seed for the times.
    pub stalls: Option<u64>,
}

impl Run {
    /// Takes a measurement, and again with twice the length while it ends before its first stall. A
    /// short one does that if the injector has to wait for a core.
    ///
    /// # Errors
    ///
    /// Any other error of `measure`, or that one from a run of over a second.
    pub fn until_stalled<R>(
        mut self,
        measure: impl Fn(Self) -> Result<R, Error>,
    ) -> Result<R, Error> {
        loop {
            match measure(self) {
                Err(Error::NoStall { .. }) if self.length.as_secs() == 0 => self.length *= 2,
                result => return result,
            }
        }
    }

    /// How many cycles each actor runs.
    ///
    /// # Errors
    ///
    /// If the stalls cannot be made.
    pub fn count_cycles(self, actors: Vec<Box<dyn Actor>>) -> Result<(Vec<u64>, u64), Error> {
        self.on_threads(actors, count_cycles)
    }

    /// How many nanoseconds each call of each actor takes.
    ///
    /// # Errors
    ///
    /// If the stalls cannot be made.
    pub fn time_calls(
        self,
        actors: Vec<Box<dyn Actor>>,
    ) -> Result<(Vec<Histogram<u64>>, u64), Error> {
        self.on_threads(actors, time_calls)
    }

    fn on_threads<R: Send + 'static>(
        self,
        mut actors: Vec<Box<dyn Actor>>,
        work: fn(&mut dyn Actor, Window) -> R,
    ) -> Result<(Vec<R>, u64), Error> {
        let Self { length, stalls } = self;
        let window = OnceLock::new();
        let work = move |actor: &mut dyn Actor| {
            work(actor, *window.get_or_init(|| Window::after_warm_up(length)))
        };
        let Some(seed) = stalls else {
            // Not a trial, whose controller would wake now and then and take a core.
            return Ok((together(&mut actors, |_, actor| work(&mut **actor)), 0));
        };
        let trial = Trial::new()
            .victims(0..1)
            .stall_time(STALL)
            .gap(STALL)
            .patience(Duration::ZERO)
            .duration(WARM_UP + length)
            .seed(seed);
        // As one operation, so that stalls land wherever they fall and calls pay nothing for them.
        let report = trial.run(actors, move |mut actor, worker| {
            (worker.operation(|| work(&mut *actor)), actor)
        })?;
        let results = report.results.into_iter().map(|(result, _)| result);
        Ok((results.collect(), report.counts.stalls))
    }
}
