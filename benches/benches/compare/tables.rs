//! The measurements, as Markdown.

use stallfree_benches::{Case, Contender, Load, Table, cores, figure, time};

use crate::plan::{Condition, FREEZE, Job, sweeps};
use crate::results::{Metric, Results, Series};

/// A freeze has stopped the others if they keep less than this share of their rate.
const STOPPED: f64 = 0.1;

pub(crate) fn all(jobs: &[Job], results: &Results, clock_nanos: f64) -> String {
    let mut text = format!(
        "\nRates are in millions of operations a second, over all threads. Latencies include {} of \
         timing overhead. Under stalls they are those of the threads that are never frozen.\n",
        time(clock_nanos)
    );
    text += &throughput(jobs, results);
    for job in jobs.iter().filter(|job| job.latency) {
        text += &latency(job, results);
    }
    for job in jobs.iter().filter(|job| job.condition == Condition::Frozen) {
        text += &frozen(job, results);
    }
    text + &silences(jobs, results)
}

fn millions(series: &Series, metric: Metric) -> String {
    series
        .spread(metric)
        .map_or(String::new(), |rate| figure(rate.value / 1e6))
}

fn ours_over(job: &Job, results: &Results, series: &Series, metric: Metric) -> String {
    results
        .get(job.case, job.condition, Contender::Stallfree)
        .filter(|_| series.contender != Contender::Stallfree)
        .and_then(|ours| ours.over(series, metric))
        .map_or(String::new(), |ratio| ratio.with_unit("×"))
}

/// The cases without latencies. Those of one shape share a table, with a column for each load.
fn throughput(jobs: &[Job], results: &Results) -> String {
    let wanted =
        |job: &&Job| job.condition == Condition::Calm && !job.latency && job.case.idle_readers == 0;
    let jobs: Vec<&Job> = jobs.iter().filter(wanted).collect();
    let shape = |job: &Job| (job.case.threads, job.case.slots, job.case.bytes);
    let table = |jobs: &[&Job]| {
        let mut columns = Vec::new();
        for &job in jobs {
            if job.case.load == Load::OneOfEach {
                // A sum would let the cheaper operation hide the other.
                columns.push((job, Metric::Updates, "update beside a reader".to_owned()));
                columns.push((job, Metric::Scans, "scan beside a writer".to_owned()));
            } else {
                columns.push((job, Metric::Throughput, job.case.load.to_string()));
            }
        }
        let mut table = Table::new(
            [""].into_iter()
                .chain(columns.iter().map(|column| &*column.2)),
        );
        for &contender in &jobs[0].contenders {
            let cell = |&(job, metric, _): &(&Job, Metric, String)| {
                let series = results.get(job.case, job.condition, contender)?;
                let cell = format!(
                    "{}; {}",
                    millions(series, metric),
                    ours_over(job, results, series, metric)
                );
                Some(cell.trim_end_matches("; ").to_owned())
            };
            let cells = columns
                .iter()
                .map(|column| cell(column).unwrap_or_default());
            table.row([contender.name().to_owned()].into_iter().chain(cells));
        }
        let (threads, slots, bytes) = shape(jobs[0]);
        let plural = if threads == 1 { "" } else { "s" };
        table.section(
            &format!("Throughput, {threads} thread{plural}, {slots} × {bytes} B"),
            "The rate; then stallfree's rate over it.",
        )
    };
    jobs.chunk_by(|a, b| shape(a) == shape(b))
        .map(table)
        .collect()
}

fn latency(job: &Job, results: &Results) -> String {
    use Metric::{P50, P90ByTime, P99, P9999, Throughput, Worst};
    let mut table = Table::new([
        "",
        "rate",
        "ours over it",
        "p50",
        "p99",
        "p99.99",
        "our p99.99 over it",
        "worst",
        "p90 by time",
    ]);
    let mut stalls = Vec::new();
    for series in results.of(job.case, job.condition) {
        let nanos = |metric| {
            series
                .spread(metric)
                .map_or(String::new(), |nanos| time(nanos.value))
        };
        table.row([
            series.contender.name().to_owned(),
            millions(series, Throughput),
            ours_over(job, results, series, Throughput),
            nanos(P50),
            nanos(P99),
            nanos(P9999),
            ours_over(job, results, series, P9999),
            nanos(Worst),
            nanos(P90ByTime),
        ]);
        stalls.push(series.samples(Metric::Stalls).iter().sum::<f64>() as u64);
    }
    let cores = if job.case.threads > cores() {
        "Threads outnumber cores."
    } else {
        "Each thread has a core."
    };
    match (job.condition, stalls.iter().min(), stalls.iter().max()) {
        (Condition::Stalls, Some(fewest), Some(most)) => table.section(
            &format!("{}, with stalls", job.case),
            &format!(
                "{cores} Each contender had {fewest} to {most} stalls while its calls were timed."
            ),
        ),
        _ => table.section(&job.case.to_string(), cores),
    }
}

fn frozen(job: &Job, results: &Results) -> String {
    let mut table = Table::new([
        "",
        "rate without it",
        "share kept",
        "freezes that stopped the others",
    ]);
    for series in results.of(job.case, job.condition) {
        let freezes = series
            .samples(Metric::RateFrozen)
            .iter()
            .zip(series.samples(Metric::RateWithout));
        let stopped = freezes
            .clone()
            .filter(|&(&frozen, &without)| frozen < STOPPED * without);
        table.row([
            series.contender.name().to_owned(),
            millions(series, Metric::RateWithout),
            series
                .rate_kept()
                .map_or(String::new(), |kept| kept.scaled(100.0).with_unit("%")),
            format!("{} of {}", stopped.count(), freezes.len()),
        ]);
    }
    table.section(
        &format!("{}, one frozen inside an operation", job.case),
        "The others' rate over all freezes, with the range of single freezes, against their rate when \
         that thread sleeps outside the object.",
    )
}

/// A table for each sweep, with a column for each thread count.
fn silences(jobs: &[Job], results: &Results) -> String {
    let table = |sweep: Vec<&Job>| {
        let threads = sweep
            .iter()
            .map(|job| format!("{} threads", job.case.threads));
        let mut table = Table::new([String::new()].into_iter().chain(threads));
        let mut freezes = 0;
        for &contender in &sweep[0].contenders {
            let cells = sweep.iter().map(|job| {
                let series = results.get(job.case, job.condition, contender)?;
                let silence = series.spread(Metric::Silence)?;
                freezes = series.samples(Metric::Silence).len();
                Some(format!("{} / {}", time(silence.value), time(silence.max)))
            });
            table.row(
                [contender.name().to_owned()]
                    .into_iter()
                    .chain(cells.map(Option::unwrap_or_default)),
            );
        }
        let Case {
            load, slots, bytes, ..
        } = sweep[0].case;
        table.section(
            &format!("Silence while one thread is frozen for {FREEZE:?}: {load}, {slots} × {bytes} B"),
            &format!("The longest time in which no other thread finishes an operation: the mean / the worst of {freezes} freezes."),
        )
    };
    let paused = sweeps(jobs, |job| job.condition == Condition::Paused);
    paused.into_iter().map(table).collect()
}
