//! What the macros get for a key.
//!
//! A handle is an `Arc`, which each use of a macro clones and drops. Threads that shared one would
//! contend on its count, so each thread has its own for each series. They are kept in the recorder,
//! and not in the thread, so that they go when it does.

use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use metrics::{CounterFn, GaugeFn, HistogramFn, Key};
use stallfree::PerThread;

use crate::map::Map;
use crate::names::Kind;
use crate::registry::Registry;
use crate::series::Series;

/// Any thread may use any handle.
pub(crate) struct Handle(Arc<Series>);

impl Handle {
    #[inline]
    fn has_key(&self, kind: Kind, key: &Key) -> bool {
        self.0.family.kind == kind && self.0.key == *key
    }
}

impl CounterFn for Handle {
    fn increment(&self, amount: u64) {
        self.0.increment(amount);
    }

    fn absolute(&self, total: u64) {
        self.0.raise_to(total);
    }
}

impl GaugeFn for Handle {
    fn increment(&self, amount: f64) {
        GaugeFn::increment(&self.0.gauge, amount);
    }

    fn decrement(&self, amount: f64) {
        self.0.gauge.decrement(amount);
    }

    fn set(&self, level: f64) {
        self.0.gauge.set(level);
    }
}

impl HistogramFn for Handle {
    fn record(&self, value: f64) {
        self.0.observe(value, 1);
    }

    fn record_many(&self, value: f64, times: usize) {
        if times > 0 {
            self.0.observe(value, times as u64);
        }
    }
}

/// Handles by the number of the thread, and then by key.
pub(crate) struct Handles(Map<Map<Arc<Handle>>>);

impl Handles {
    pub(crate) fn new() -> Self {
        Self(Map::new())
    }

    /// There is none for a series that is dropped.
    #[inline]
    pub(crate) fn get(&self, kind: Kind, key: &Key, registry: &Registry) -> Option<Arc<Handle>> {
        let own = self.0.at(thread_number());
        match own.and_then(|own| own.get(key.get_hash(), |handle| handle.has_key(kind, key))) {
            Some(handle) => Some(Arc::clone(handle)),
            None => self.make(kind, key, registry),
        }
    }

    #[cold]
    fn make(&self, kind: Kind, key: &Key, registry: &Registry) -> Option<Arc<Handle>> {
        let handle = Arc::new(Handle(Arc::clone(registry.get_or_add(kind, key)?)));
        // Only under the series's first key, since its other spellings have no limit.
        if handle.has_key(kind, key) {
            self.0
                .at_or_insert(thread_number(), Map::new)
                .get_or_insert(
                    key.get_hash(),
                    |handle| handle.has_key(kind, key),
                    || Arc::clone(&handle),
                );
        }
        Some(handle)
    }
}

/// A small number that passes to a new thread when this one ends. A thread that is ending may share
/// it with the next, which costs only speed.
#[inline]
fn thread_number() -> usize {
    static NEXT: AtomicUsize = AtomicUsize::new(0);
    // Relaxed: the number is all that it tells.
    static NUMBERS: PerThread<usize> = PerThread::new(|| NEXT.fetch_add(1, Relaxed));
    thread_local!(static OWN: Cell<Option<usize>> = const { Cell::new(None) });

    if OWN.get().is_none() {
        NUMBERS.modify(|&mut number| OWN.set(Some(number)));
    }
    OWN.get().unwrap_or_default()
}
