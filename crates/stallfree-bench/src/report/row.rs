//! The figures of one kind of operation, of one contender, at one thread count.

use std::time::Duration;

use super::spread::Spread;
use crate::measure::{Contender, Latencies, Pass, Sample};

/// A percentile needs this many calls that are slower than it.
const CALLS_BEYOND: f64 = 10.0;

/// The figures of one kind of operation, of one contender, at one thread count. Under stalls they
/// are those of the threads that are never frozen.
#[derive(Clone, Debug)]
pub struct Row {
    /// The name of the job that the contenders do.
    pub object: String,
    /// The name of the contender.
    pub contender: String,
    /// The name of the kind of operation.
    pub operation: String,
    /// The first contender's rate over this one's, repeat by repeat. There is none for the first
    /// contender itself, for an operation that it lacks, or for paced calls.
    pub ratio: Option<Spread>,
    /// Under stalls, the [silence](Self::silence) of each pass.
    pub silences: Vec<Duration>,
    /// How many times a thread was frozen.
    pub stalls: u64,
    /// For a [one-shot](Contender::one_shot) object, the timed calls during which another process
    /// was in a call on the same object.
    pub met_calls: Option<u64>,
    /// The settings that all its passes share.
    pub(super) pass: Pass,
    pub(super) empty_call: Duration,
    latencies: Latencies,
    /// The rate in each repeat.
    pub(super) rates: Vec<f64>,
    /// The rates of all kinds of operation together.
    pub(super) total_rates: Vec<f64>,
}

impl Row {
    /// A row with no figures for each of the contender's kinds of operation.
    pub(crate) fn blanks(
        object: &str,
        contender: &Contender<'_>,
        pass: &Pass,
        empty_call: Duration,
    ) -> Vec<Self> {
        let blank = |operation: &String| Self {
            object: object.to_owned(),
            contender: contender.name.clone(),
            operation: operation.clone(),
            pass: pass.clone(),
            empty_call,
            latencies: Latencies::default(),
            met_calls: (contender.is_one_shot && pass.timed).then_some(0),
            rates: Vec::new(),
            total_rates: Vec::new(),
            ratio: None,
            silences: Vec::new(),
            stalls: 0,
        };
        contender.operations.iter().map(blank).collect()
    }

    /// Adds what a pass found to the rows of its contender.
    pub(crate) fn add_to(rows: &mut [Self], pass: &Pass, sample: &Sample) {
        let total: f64 = sample.operations.iter().map(|tally| tally.calls).sum();
        for (row, tally) in rows.iter_mut().zip(&sample.operations) {
            row.latencies.0 += &tally.latencies.0;
            row.met_calls = row.met_calls.map(|met| met + tally.met);
            if !pass.timed || pass.rate.is_some() {
                row.rates.push(tally.calls / sample.seconds);
                row.total_rates.push(total / sample.seconds);
            }
            if pass.stalled > 0 {
                row.silences.push(Duration::from_nanos(sample.silence));
                row.stalls += sample.stalls;
            }
        }
    }

    /// The number of threads, with those that are frozen.
    #[must_use]
    pub fn threads(&self) -> usize {
        self.pass.threads
    }

    /// How many of the threads were frozen now and then.
    #[must_use]
    pub fn stalled(&self) -> usize {
        self.pass.stalled
    }

    /// The number of timed calls.
    #[must_use]
    pub fn calls(&self) -> u64 {
        self.latencies.0.len()
    }

    /// The latency that this share of the timed calls stayed within, over all repeats: 0.99 gives
    /// p99, and 1.0 the worst. It is rounded up by less than 1%, and is zero if no call was timed.
    #[must_use]
    pub fn latency(&self, quantile: f64) -> Duration {
        let nanos = self.latencies.0.value_at_quantile(quantile.clamp(0.0, 1.0));
        Duration::from_nanos(nanos)
    }

    /// Whether [`latency`](Self::latency) means anything at this quantile. It takes 10 calls beyond
    /// it, so p99.99 needs 100,000 in all. The worst needs one.
    #[must_use]
    pub fn has_enough_calls(&self, quantile: f64) -> bool {
        let calls = self.calls() as f64;
        // The margin is for rounding in `1.0 - quantile`.
        calls > 0.0 && (quantile >= 1.0 || calls * (1.0 - quantile) >= CALLS_BEYOND - 1e-6)
    }

    /// Calls a second over all measured threads: the median of the repeats, or the mean if paced.
    #[must_use]
    pub fn rate(&self) -> f64 {
        self.typical(&self.rates)
    }

    pub(super) fn typical(&self, rates: &[f64]) -> f64 {
        match self.pass.rate {
            // A repeat may be too short for a whole number of calls.
            Some(_) => rates.iter().sum::<f64>() / rates.len() as f64,
            None => Spread::of(rates.iter().copied()).map_or(0.0, |all| all.median),
        }
    }

    /// Under stalls, the longest time in which no thread finished a call of any kind, although each
    /// had one to make. It counts as at least 10 µs.
    #[must_use]
    pub fn silence(&self) -> Option<Duration> {
        self.silences.iter().copied().max()
    }

    /// Whether there were more threads than cores, so that a latency may include a wait for one.
    pub(super) fn is_crowded(&self) -> bool {
        self.pass.threads > self.pass.cores
    }

    /// Whether the threads fell well short of their pace.
    pub(super) fn fell_behind(&self) -> bool {
        let pass = &self.pass;
        let wanted = (pass.rate.unwrap_or(0) * (pass.threads - pass.stalled) as u64) as f64;
        let seconds = pass.length.as_secs_f64() * self.rates.len() as f64;
        // Each thread may be a call short through rounding alone.
        self.typical(&self.total_rates) + pass.threads as f64 / seconds < 0.9 * wanted
    }
}
