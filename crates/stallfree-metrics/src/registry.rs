//! All series, numbered in the order of their first use.
//!
//! A thread adds a series in three steps: it fills the next number, makes the series with that number
//! findable, and advances the count. A thread that finds the number filled does the last two steps for
//! the one that filled it, and looks again. So nobody waits for a frozen thread, no series gets two
//! numbers, and the limit is exact.

use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{Acquire, Release};

use metrics::Key;

use crate::family::Families;
use crate::map::Map;
use crate::names::{self, Identity, Kind};
use crate::page::{Page, Pages, Usage};
use crate::series::{Reading, Series};

const DROPPED: &str = "stallfree_dropped_series_total";
const DROPPED_DESCRIPTION: &str =
    "Times that a new series was dropped because of the series limit.";

pub(crate) struct Registry {
    pub(crate) pages: Arc<Pages>,
    pub(crate) families: Families,
    hasher: RandomState,
    /// Number 0 is the counter of dropped series, and the program's series follow.
    by_number: Map<Arc<Series>>,
    by_identity: Map<Arc<Series>>,
    /// The program's series up to this number are in `by_identity`. One more may be too.
    count: AtomicUsize,
    pub(crate) max_series: usize,
}

impl Registry {
    pub(crate) fn new(families: Families, max_series: usize) -> Self {
        let pages = Arc::new(Pages::new(Page::new));
        let family = families.own_counter(DROPPED, DROPPED_DESCRIPTION);
        let key = Key::from_static_name(DROPPED);
        let make = || Arc::new(Series::new(&pages, Usage::default(), &family, &key));
        let by_number = Map::new();
        by_number.at_or_insert(0, make);
        Self {
            pages,
            families,
            hasher: RandomState::new(),
            by_number,
            by_identity: Map::new(),
            count: AtomicUsize::new(0),
            max_series,
        }
    }

    fn numbered(&self, number: usize) -> &Series {
        (self.by_number.at(number)).expect("a number is filled before it is counted")
    }

    /// The number of the program's series.
    pub(crate) fn count(&self) -> usize {
        // Acquire pairs with `get_or_add`, so that the series counted are seen in both maps.
        self.count.load(Acquire)
    }

    /// Counts the series as dropped if it is new and there is no room for it. It goes round again only
    /// when a series has been added, so at most `max_series` times.
    pub(crate) fn get_or_add(&self, kind: Kind, key: &Key) -> Option<&Arc<Series>> {
        let identity = Identity::of(kind, key);
        let hash = self.hasher.hash_one(&identity);
        let is_wanted = |series: &Arc<Series>| {
            series.family.kind == kind
                && (series.key == *key || Identity::of(kind, &series.key) == identity)
        };
        loop {
            // Before the search. Otherwise this series could be added and counted between the two.
            let count = self.count();
            if let Some(series) = self.by_identity.get(hash, is_wanted) {
                return Some(series);
            }
            let usage = self.numbered(count).usage;
            if count >= self.max_series || usage.is_at_last_page() {
                self.numbered(0).increment(1);
                return None;
            }
            // It is this series unless another came first.
            let next = self.by_number.at_or_insert(count + 1, || {
                let family = (self.families).get_or_add(kind, &names::metric_name(key.name()));
                Arc::new(Series::new(&self.pages, usage, family, key))
            });
            self.by_identity.get_or_insert(
                (self.hasher).hash_one(Identity::of(next.family.kind, &next.key)),
                |series| Arc::ptr_eq(series, next),
                || Arc::clone(next),
            );
            // Release pairs with `count`.
            self.count.fetch_max(count + 1, Release);
        }
    }

    /// Every series in order of number, with all but the gauges as they were at one instant.
    pub(crate) fn read(&self) -> Vec<(&Series, Reading)> {
        // Each call has a reader of its own, so that no scrape waits for another.
        let mut reader = self.pages.reader();
        let mut pages: Vec<&Page> = reader.scan().iter().collect();
        // Stable, so that the parts of a sum are always added in the same order.
        pages.sort_by_key(|page| page.number());
        // After the scan, so that no series in it is missed. One may be in use and not yet counted.
        let numbered = (0..=self.count() + 1).map_while(|number| self.by_number.at(number));
        let mut readings: Vec<_> = numbered
            .map(|series| {
                let start = pages.partition_point(|page| page.number() < series.place.page);
                let end = pages.partition_point(|page| page.number() <= series.place.page);
                (&**series, series.read(&pages[start..end]))
            })
            .collect();
        if matches!(readings[0], (_, Reading::Counter(0))) {
            readings.remove(0);
        }
        readings
    }
}
