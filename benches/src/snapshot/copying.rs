//! Peers that let readers run by keeping more than one copy of the array.

use std::ops::Range;
use std::sync::Arc;

use arc_swap::{ArcSwap, Cache};
use crossbeam_utils::CachePadded;
use left_right::{Absorb, ReadHandle, WriteHandle};
use parking_lot::Mutex;

use super::interface::{Build, Read, Write};
use super::value::{Value, sum};

pub(super) struct Rcu<V> {
    array: Arc<ArcSwap<Vec<V>>>,
    first: usize,
}

/// arc-swap's fastest way to read: one load while nothing has changed.
type Cached<V> = Cache<Arc<ArcSwap<Vec<V>>>, Arc<Vec<V>>>;

impl<V: Value> Build for Rcu<V> {
    type Writer = Self;
    type Reader = Cached<V>;

    fn build(
        slots: usize,
        writers: Vec<Range<usize>>,
        readers: usize,
    ) -> (Vec<Self>, Vec<Cached<V>>) {
        let array = Arc::new(ArcSwap::from_pointee(vec![V::new(0); slots]));
        let writer = |own: Range<usize>| Self {
            array: Arc::clone(&array),
            first: own.start,
        };
        (
            writers.into_iter().map(writer).collect(),
            (0..readers)
                .map(|_| Cache::new(Arc::clone(&array)))
                .collect(),
        )
    }
}

impl<V: Value> Write for Rcu<V> {
    #[inline]
    fn update(&mut self, nth: usize, count: u64) {
        self.array.rcu(|old| {
            let mut new = Vec::clone(old);
            new[self.first + nth] = V::new(count);
            new
        });
    }
}

impl<V: Value> Read for Cached<V> {
    #[inline]
    fn scan(&mut self) -> u64 {
        sum(self.load().iter())
    }
}

#[derive(Clone)]
pub(super) struct Array<V>(Vec<V>);

impl<V: Value> Absorb<(usize, V)> for Array<V> {
    #[inline]
    fn absorb_first(&mut self, &mut (slot, value): &mut (usize, V), _: &Self) {
        self.0[slot] = value;
    }

    fn sync_with(&mut self, first: &Self) {
        self.0.clone_from(&first.0);
    }
}

type Log<V> = WriteHandle<Array<V>, (usize, V)>;

/// left-right has one write handle. Only several writing threads need a lock round it.
pub(super) enum LeftRight<V: Value> {
    Sole(Log<V>),
    Shared(Arc<CachePadded<Mutex<Log<V>>>>, usize),
}

impl<V: Value> Build for LeftRight<V> {
    type Writer = Self;
    type Reader = ReadHandle<Array<V>>;

    fn build(
        slots: usize,
        writers: Vec<Range<usize>>,
        readers: usize,
    ) -> (Vec<Self>, Vec<Self::Reader>) {
        let (mut log, reader) = left_right::new_from_empty(Array(vec![V::new(0); slots]));
        log.publish();
        let readers = vec![reader; readers];
        if writers.len() == 1 {
            return (vec![Self::Sole(log)], readers);
        }
        let log = Arc::new(CachePadded::new(Mutex::new(log)));
        let writer = |own: Range<usize>| Self::Shared(Arc::clone(&log), own.start);
        (writers.into_iter().map(writer).collect(), readers)
    }
}

impl<V: Value> Write for LeftRight<V> {
    #[inline]
    fn update(&mut self, nth: usize, count: u64) {
        let value = V::new(count);
        // Publishing in batches would be faster, but an update would return before it can be seen.
        match self {
            Self::Sole(log) => {
                log.append((nth, value)).publish();
            }
            Self::Shared(log, first) => {
                log.lock().append((*first + nth, value)).publish();
            }
        }
    }
}

impl<V: Value> Read for ReadHandle<Array<V>> {
    #[inline]
    fn scan(&mut self) -> u64 {
        sum(&self.enter().expect("a writer outlives the run").0)
    }
}
