//! Throughput and latency, with and without stalls.

use std::ops::RangeInclusive;
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use hdrhistogram::Histogram;
use stallfree_benches::{Actor, Contender, together};
use stallfree_stress::{Error, Trial};

use crate::plan::{Condition, Job};
use crate::results::{Metric, Samples};

/// Lets caches and buffer pools fill, and threads spread over the cores.
pub(crate) const WARM_UP: Duration = Duration::from_millis(4);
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
pub(crate) struct Batches<'a> {
    actor: &'a mut dyn Actor,
    length: Duration,
    cycles: u64,
    /// When the last batch ended.
    pub(crate) now: Instant,
}

impl<'a> Batches<'a> {
    pub(crate) fn new(actor: &'a mut dyn Actor) -> Self {
        Self::lasting(BATCH, actor)
    }

    pub(crate) fn lasting(length: Duration, actor: &'a mut dyn Actor) -> Self {
        Self {
            actor,
            length,
            cycles: 1,
            now: Instant::now(),
        }
    }

    /// Runs a batch, and returns its number of cycles.
    pub(crate) fn run(&mut self) -> u64 {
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

fn histogram() -> Histogram<u64> {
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

/// What [`time_calls`] reports for a call that does nothing.
pub(crate) fn clock_overhead() -> f64 {
    struct Nothing;
    impl Actor for Nothing {
        fn run(&mut self, _: u64) -> u64 {
            0
        }
        fn step(&mut self) {}
    }
    time_calls(&mut Nothing, Window::after_warm_up(WARM_UP)).value_at_quantile(0.5) as f64
}

/// What `work` returns on each thread, and the number of stalls.
fn on_threads<R: Send + 'static>(
    job: &Job,
    mut actors: Vec<Box<dyn Actor>>,
    (length, seed): (Duration, u64),
    work: fn(&mut dyn Actor, Window) -> R,
) -> Result<(Vec<R>, u64), Error> {
    let window = OnceLock::new();
    let work = move |actor: &mut dyn Actor| {
        work(actor, *window.get_or_init(|| Window::after_warm_up(length)))
    };
    if job.condition == Condition::Calm {
        // Not a trial, whose controller would wake now and then and take a core.
        return Ok((together(&mut actors, |_, actor| work(&mut **actor)), 0));
    }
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

/// Measures one contender once.
pub(crate) fn sample(job: &Job, contender: Contender, seed: u64) -> Result<Samples, Error> {
    let length = job.window;
    let actors = || contender.actors(&job.case);
    let (cycles, _) = on_threads(job, actors(), (length, seed), count_cycles)?;
    let (mut updates, mut scans) = (0.0, 0.0);
    for (thread, cycles) in cycles.into_iter().enumerate() {
        let (cycle, rate) = (job.case.cycle(thread), cycles as f64 / length.as_secs_f64());
        updates += rate * cycle.updates as f64;
        scans += rate * cycle.scans as f64;
    }
    let mut samples = vec![
        (Metric::Throughput, updates + scans),
        (Metric::Updates, updates),
        (Metric::Scans, scans),
    ];
    if job.latency {
        let (threads, stalls) = on_threads(job, actors(), (length, seed), time_calls)?;
        // The frozen thread is slow with every contender. What matters is who else is.
        let frozen = usize::from(job.condition == Condition::Stalls);
        samples.extend(latencies(&threads[frozen..]));
        samples.push((Metric::Stalls, stalls as f64));
    }
    Ok(samples)
}

fn latencies(threads: &[Histogram<u64>]) -> Samples {
    let calls = threads.iter().fold(histogram(), |all, thread| all + thread);
    if calls.is_empty() {
        return Samples::new();
    }
    // A thread that is held up makes no calls, so counting calls hides how long that lasted.
    let mut by_time = histogram();
    for bucket in calls.iter_recorded() {
        let nanos = bucket.value_iterated_to();
        by_time.saturating_record_n(nanos, nanos * bucket.count_at_value());
    }
    let figures = [
        (Metric::P50, calls.value_at_quantile(0.5)),
        (Metric::P99, calls.value_at_quantile(0.99)),
        (Metric::P9999, calls.value_at_quantile(0.9999)),
        (Metric::Worst, calls.max()),
        (Metric::P90ByTime, by_time.value_at_quantile(0.9)),
        (Metric::TimedCalls, calls.len()),
    ];
    figures.map(|(metric, value)| (metric, value as f64)).into()
}
