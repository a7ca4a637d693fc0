//! Throughput and latency, with and without stalls.

use hdrhistogram::Histogram;
use stallfree_benches::{Contender, Run, histogram};
use stallfree_stress::Error;

use crate::plan::{Condition, Job};
use crate::results::{Metric, Samples};

/// Measures one contender once.
pub(crate) fn sample(job: &Job, contender: Contender, seed: u64) -> Result<Samples, Error> {
    let run = Run {
        length: job.window,
        stalls: (job.condition != Condition::Calm).then_some(seed),
    };
    let actors = || contender.actors(&job.case);
    let (cycles, length) =
        run.until_stalled(|run| Ok((run.count_cycles(actors())?.0, run.length)))?;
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
        let (threads, stalls) = run.until_stalled(|run| run.time_calls(actors()))?;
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
