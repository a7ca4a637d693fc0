//! Keeps what criterion measures, for a table at the end. Criterion's own files would mix in the
//! figures of earlier runs.

use std::collections::HashMap;
use std::env;
use std::time::Duration;

use criterion::measurement::WallTime;
use criterion::{BenchmarkGroup, SamplingMode};

/// The time of one iteration of each benchmark that this process has measured.
#[derive(Debug, Default)]
pub struct Ledger(HashMap<(String, String), f64>);

impl Ledger {
    /// Has criterion measure `time`, which runs the given number of iterations, as `group/name`.
    /// `key` names the group in the ledger.
    pub fn bench(
        &mut self,
        group: &mut BenchmarkGroup<'_, WallTime>,
        key: &str,
        name: &str,
        mut time: impl FnMut(u64) -> Duration,
    ) {
        let mut samples = Vec::new();
        // Flat, since the short samples of linear mode would be over before threads contend.
        group
            .sampling_mode(SamplingMode::Flat)
            .bench_function(name, |bencher| {
                bencher.iter_custom(|iterations| {
                    let elapsed = time(iterations);
                    samples.push((elapsed.as_secs_f64() * 1e9 / iterations as f64, iterations));
                    elapsed
                });
            });
        if let Some(nanos) = weighted_median(samples).filter(|_| is_measuring()) {
            self.0.insert((key.to_owned(), name.to_owned()), nanos);
        }
    }

    /// Nanoseconds for one iteration, unless the benchmark was filtered out.
    #[must_use]
    pub fn nanos(&self, key: &str, name: &str) -> Option<f64> {
        self.0.get(&(key.to_owned(), name.to_owned())).copied()
    }
}

/// Otherwise criterion runs one iteration, to see that it works.
fn is_measuring() -> bool {
    let has = |flag: &str| env::args_os().any(|argument| argument == flag);
    has("--bench") && !has("--test")
}

/// Weighing by iterations makes the first, tiny samples of the warm-up count for nothing.
fn weighted_median(mut samples: Vec<(f64, u64)>) -> Option<f64> {
    samples.sort_by(|a, b| a.0.total_cmp(&b.0));
    let total: u64 = samples.iter().map(|(_, weight)| weight).sum();
    let mut below = 0;
    samples.into_iter().find_map(|(value, weight)| {
        below += weight;
        (2 * below >= total).then_some(value)
    })
}

#[test]
fn warm_up_does_not_move_the_median() {
    let samples = vec![
        (900.0, 1),
        (500.0, 2),
        (300.0, 4),
        (90.0, 8),
        (5.0, 99),
        (7.0, 99),
        (6.0, 99),
    ];
    assert_eq!(weighted_median(samples), Some(6.0));
    assert_eq!(weighted_median(Vec::new()), None);
}
