//! The upper bounds of histograms' buckets.

use std::collections::BTreeMap;
use std::sync::Arc;

/// Those of Prometheus's own clients, meant for latencies in seconds.
pub(crate) const DEFAULT_BOUNDS: [f64; 11] = [
    0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 5.0, 10.0,
];

pub(crate) const MAX_BOUNDS: usize = 10_000;

/// What is wrong with a list of bucket bounds.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum BucketFault {
    /// The list is empty.
    #[error("there must be at least one bound")]
    Empty,
    /// The list has this many bounds, which is more than 10,000.
    #[error("there are {0} bounds, and the most is {MAX_BOUNDS}")]
    TooMany(usize),
    /// This bound is infinite or NaN.
    #[error("the bound {0} is not finite (the +Inf bucket is always added)")]
    NotFinite(f64),
    /// The first of these bounds comes just before the second, and is not less than it.
    #[error("the bounds must increase, but {0} is followed by {1}")]
    NotIncreasing(f64, f64),
}

/// Finite bounds in increasing order. One more bucket holds all that is above the last.
#[derive(Clone)]
pub(crate) struct Buckets(Arc<[f64]>);

impl Buckets {
    pub(crate) fn new(bounds: &[f64]) -> Result<Self, BucketFault> {
        if bounds.is_empty() {
            Err(BucketFault::Empty)
        } else if bounds.len() > MAX_BOUNDS {
            Err(BucketFault::TooMany(bounds.len()))
        } else if let Some(&bound) = bounds.iter().find(|bound| !bound.is_finite()) {
            Err(BucketFault::NotFinite(bound))
        } else if let Some(pair) = bounds.windows(2).find(|pair| pair[0] >= pair[1]) {
            Err(BucketFault::NotIncreasing(pair[0], pair[1]))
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
        } else {
            self.0.partition_point(|&bound| bound < value)
        }
    }
}

/// The buckets of every histogram.
pub(crate) struct BucketChoice {
    pub(crate) usual: Buckets,
    /// The names are valid ones.
    pub(crate) by_name: BTreeMap<String, Buckets>,
}

impl BucketChoice {
    pub(crate) fn of(&self, name: &str) -> &Buckets {
        self.by_name.get(name).unwrap_or(&self.usual)
    }
}
