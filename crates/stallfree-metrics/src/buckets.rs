//! The upper bounds of histograms' buckets.

use std::sync::Arc;

/// Those of Prometheus's own clients, meant for latencies in seconds.
pub(crate) const DEFAULT_BOUNDS: [f64; 11] = [
    0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 5.0, 10.0,
];

const MAX_BOUNDS: usize = 10_000;

/// Finite bounds in increasing order. One more bucket holds all that is above the last.
#[derive(Clone)]
pub(crate) struct Buckets(Arc<[f64]>);

impl Buckets {
    /// The error says what is wrong.
    pub(crate) fn new(bounds: &[f64]) -> Result<Self, String> {
        let count = bounds.len();
        if !(1..=MAX_BOUNDS).contains(&count) {
            Err(format!(
                "there must be 1 to {MAX_BOUNDS} bounds, not {count}"
            ))
        } else if let Some(bound) = bounds.iter().find(|bound| !bound.is_finite()) {
            Err(format!("{bound} is not finite (+Inf is always added)"))
        } else if let Some([a, b]) = bounds.array_windows().find(|[a, b]| a >= b) {
            Err(format!("they must increase, but {a} is followed by {b}"))
        } else {
            Ok(Self(bounds.into()))
        }
    }

    pub(crate) fn bounds(&self) -> &[f64] {
        &self.0
    }

    /// The number of buckets, with the last.
    #[inline]
    pub(crate) fn count(&self) -> usize {
        self.0.len() + 1
    }

    #[inline]
    pub(crate) fn index_of(&self, value: f64) -> usize {
        if value.is_nan() {
            self.0.len()
        } else if self.0.len() <= 32 {
            // Quicker than a search, whose loads each wait for the last.
            self.0.iter().filter(|&&bound| bound < value).count()
        } else {
            self.0.partition_point(|&bound| bound < value)
        }
    }
}
