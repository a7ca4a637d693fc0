//! The settings of a recorder.

use std::collections::BTreeMap;

use crate::buckets::{Buckets, DEFAULT_BOUNDS};
use crate::family::Families;
use crate::names;
use crate::recorder::Recorder;
use crate::registry::Registry;

const DEFAULT_MAX_SERIES: usize = 100_000;

/// Why [`Builder::build`] failed. Its text names the setting and what is wrong with it.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct BuildError(String);

/// The settings of a [`Recorder`], from [`Recorder::builder`].
#[derive(Clone, Debug)]
#[must_use]
pub struct Builder {
    bounds: Vec<f64>,
    bounds_by_name: Vec<(String, Vec<f64>)>,
    max_series: usize,
    prefer_writers: bool,
}

impl Builder {
    /// The upper bounds of the buckets of all histograms that have none of their own: from 1 to 10,000
    /// finite numbers in increasing order. The `+Inf` bucket is always added.
    ///
    /// The default is that of Prometheus's own clients: 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1,
    /// 2.5, 5 and 10.
    pub fn buckets(mut self, bounds: &[f64]) -> Self {
        self.bounds = bounds.to_vec();
        self
    }

    /// Like [`buckets`](Self::buckets), for the histograms of one name. Either the program's spelling
    /// or the [valid one](Recorder#names) will do, and the last call for a name counts.
    pub fn buckets_for(mut self, name: impl Into<String>, bounds: &[f64]) -> Self {
        self.bounds_by_name.push((name.into(), bounds.to_vec()));
        self
    }

    /// The most series that are kept. The default is 100,000. A series is one name with one set of
    /// labels, so a histogram is one series whatever its buckets.
    ///
    /// Past the limit, a macro that names a new series gives a handle that does nothing, and adds one
    /// to the counter `stallfree_dropped_series_total`. That is in the output only once it is above zero.
    ///
    /// The same happens when the recorder's 65,535 pages are full. They hold about four million
    /// counters, or two and a half million histograms with the default buckets, and 131,000 series at
    /// the least. Descriptions stop being kept at this limit or the default, whichever is more.
    pub fn max_series(mut self, max_series: usize) -> Self {
        self.max_series = max_series;
        self
    }

    /// Whether to call [`PerThread::prefer_writers`](stallfree::PerThread::prefer_writers). The default
    /// is to do so. Busy threads then record with no locked instruction, and a scrape makes a system
    /// call that briefly interrupts the process's running threads. Turn it off where that call is
    /// forbidden or the interruption matters.
    pub fn prefer_writers(mut self, prefer_writers: bool) -> Self {
        self.prefer_writers = prefer_writers;
        self
    }

    /// Makes the recorder.
    ///
    /// # Errors
    ///
    /// If a list of buckets is bad.
    pub fn build(self) -> Result<Recorder, BuildError> {
        let usual = Buckets::new(&self.bounds);
        let usual = usual.map_err(|why| BuildError(format!("bad buckets: {why}")))?;
        let mut own = BTreeMap::new();
        for (name, bounds) in &self.bounds_by_name {
            let bad = |why| BuildError(format!("bad buckets for {name:?}: {why}"));
            let buckets = Buckets::new(bounds).map_err(bad)?;
            own.insert(names::metric_name(name).into_owned(), buckets);
        }
        let families = Families::new(usual, own, self.max_series.max(DEFAULT_MAX_SERIES));
        let registry = Registry::new(families, self.max_series);
        Ok(Recorder::with(registry, self.prefer_writers))
    }
}

impl Recorder {
    /// A recorder with the default that each setting of [`Builder`] names.
    #[must_use]
    pub fn new() -> Self {
        Self::builder().build().expect("the defaults are good")
    }

    /// Starts from the default settings.
    pub fn builder() -> Builder {
        Builder {
            bounds: DEFAULT_BOUNDS.to_vec(),
            bounds_by_name: Vec::new(),
            max_series: DEFAULT_MAX_SERIES,
            prefer_writers: true,
        }
    }
}

impl Default for Recorder {
    fn default() -> Self {
        Self::new()
    }
}
