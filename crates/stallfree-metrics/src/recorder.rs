//! The recorder that the `metrics` macros call, and its scrape.

use std::fmt;
use std::sync::Arc;

use metrics::{Counter, Gauge, Histogram, Key, KeyName, Metadata, SharedString, Unit};

use crate::handles::{Handle, Handles};
use crate::names::{self, Kind};
use crate::registry::Registry;
use crate::text;

/// Keeps what the `metrics` macros record, and [renders](Self::render) it for Prometheus.
///
/// Clones share everything. A handle that a macro returns works on any thread, and also after the
/// last clone of its recorder is dropped.
///
/// # Names
///
/// | Input | Output |
/// |---|---|
/// | a character that Prometheus forbids in a name, or an empty name | `_` in its place |
/// | keys that then differ only in the order of their labels, or in labels with empty values | one series |
/// | a name that an earlier family of another kind has, or that clashes with a histogram's `_bucket`, `_sum` or `_count` | the name with `_counter`, `_gauge` or `_histogram` added |
/// | a label given twice in one key | its last value |
/// | two labels of one key whose names become one, `__name__`, or `le` on a histogram | the label with `_` added |
/// | a second description, or a unit | nothing |
///
/// # Counters
///
/// A counter wraps around at 2⁶⁴. `absolute` raises the total of all threads to at least its argument,
/// and increments that other threads make during the call may count on top of that. If the counter is
/// also incremented, each `absolute` scans every thread's pages, as the start of a scrape does.
#[derive(Clone)]
pub struct Recorder(Arc<Shared>);

struct Shared {
    registry: Registry,
    handles: Handles,
    prefers_writers: bool,
}

impl Recorder {
    pub(crate) fn with(registry: Registry, prefer_writers: bool) -> Self {
        Self(Arc::new(Shared {
            prefers_writers: prefer_writers && registry.pages.prefer_writers(),
            registry,
            handles: Handles::new(),
        }))
    }

    /// Every series in Prometheus's text format, to be served as `text/plain; version=0.0.4`.
    ///
    /// All counters and histograms are as they were at one instant during this call. Each gauge is
    /// read a little after that instant. Families are in order of name, and their series in order of
    /// first use. Any number of threads may render at once, and none waits for another.
    #[must_use]
    pub fn render(&self) -> String {
        let registry = &self.0.registry;
        let mut readings = registry.read();
        readings.sort_by_key(|&(series, _)| &series.family.shown);
        let mut out = String::new();
        for members in readings.chunk_by(|(a, _), (b, _)| Arc::ptr_eq(&a.family, &b.family)) {
            let family = &members[0].0.family;
            let series = (members.iter()).map(|(series, reading)| (&*series.labels, reading));
            let description = registry.families.description(family);
            text::write_family(&mut out, family, description, series)
                .expect("writing to a string cannot fail");
        }
        out
    }

    /// Whether [`PerThread::prefer_writers`](stallfree::PerThread::prefer_writers) was asked for, and
    /// the system granted it.
    #[must_use]
    pub fn prefers_writers(&self) -> bool {
        self.0.prefers_writers
    }

    fn describe(&self, kind: Kind, name: &KeyName, text: &str) {
        let name = names::metric_name(name.as_str());
        self.0.registry.families.describe(kind, &name, text);
    }

    #[inline]
    fn handle(&self, kind: Kind, key: &Key) -> Option<Arc<Handle>> {
        self.0.handles.get(kind, key, &self.0.registry)
    }
}

impl metrics::Recorder for Recorder {
    fn describe_counter(&self, name: KeyName, _: Option<Unit>, description: SharedString) {
        self.describe(Kind::Counter, &name, &description);
    }

    fn describe_gauge(&self, name: KeyName, _: Option<Unit>, description: SharedString) {
        self.describe(Kind::Gauge, &name, &description);
    }

    fn describe_histogram(&self, name: KeyName, _: Option<Unit>, description: SharedString) {
        self.describe(Kind::Histogram, &name, &description);
    }

    fn register_counter(&self, key: &Key, _: &Metadata<'_>) -> Counter {
        (self.handle(Kind::Counter, key)).map_or_else(Counter::noop, Counter::from)
    }

    fn register_gauge(&self, key: &Key, _: &Metadata<'_>) -> Gauge {
        (self.handle(Kind::Gauge, key)).map_or_else(Gauge::noop, Gauge::from)
    }

    fn register_histogram(&self, key: &Key, _: &Metadata<'_>) -> Histogram {
        (self.handle(Kind::Histogram, key)).map_or_else(Histogram::noop, Histogram::from)
    }
}

impl fmt::Debug for Recorder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Recorder")
            .field("series", &self.0.registry.count())
            .field("max_series", &self.0.registry.max_series)
            .field("prefers_writers", &self.0.prefers_writers)
            .finish_non_exhaustive()
    }
}
