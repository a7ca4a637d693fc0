//! What the benchmarks share. `docs/benchmarks.md` gives the method.

#![forbid(unsafe_code)]

use std::time::Duration;

use criterion::Criterion;

/// Criterion with short runs, so that all of `cargo bench` takes a few minutes.
///
/// Flags such as `--measurement-time` override these settings.
#[must_use]
pub fn criterion() -> Criterion {
    Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(50))
        .measurement_time(Duration::from_millis(250))
        .nresamples(2_000)
        .configure_from_args()
}
