//! One series: how it is recorded in a thread's page, and read from all threads' pages.
//!
//! | Kind | Its cells |
//! |---|---|
//! | counter | the sum of the increments; and the *raise*, which is what `absolute` has added |
//! | gauge | none: it is one atomic, since `set` does not add up over threads |
//! | histogram | a count for each bucket, and then the bits of the sum |

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Relaxed};

use metrics::Key;
use metrics::atomics::AtomicU64;

use crate::buckets::Buckets;
use crate::family::Family;
use crate::names::{self, Kind};
use crate::page::{Page, Pages, Place, Usage};

pub(crate) struct Series {
    pages: Arc<Pages>,
    pub(crate) place: Place,
    /// With this series and all before it.
    pub(crate) usage: Usage,
    /// A copy of the family's, which saves each record a load.
    buckets: Buckets,
    /// Relaxed throughout: it is set before an increment, so whatever comes after that sees it.
    was_incremented: AtomicBool,
    pub(crate) gauge: AtomicU64,
    pub(crate) family: Arc<Family>,
    /// The key of its first use.
    pub(crate) key: Key,
    /// As they are written between the braces.
    pub(crate) labels: Box<str>,
}

/// A series as a scrape found it.
pub(crate) enum Reading {
    Counter(u64),
    Gauge(f64),
    Histogram { counts: Vec<u64>, sum: f64 },
}

impl Series {
    /// The series that comes after those in `usage`.
    pub(crate) fn new(pages: &Arc<Pages>, usage: Usage, family: &Arc<Family>, key: &Key) -> Self {
        let (place, usage) = match family.kind {
            Kind::Counter => usage.take(2, 3),
            Kind::Gauge => usage.take(0, 0),
            Kind::Histogram => usage.take(1, family.buckets.count() + 1),
        };
        Self {
            pages: Arc::clone(pages),
            place,
            usage,
            buckets: family.buckets.clone(),
            was_incremented: AtomicBool::new(false),
            gauge: AtomicU64::new(0.0f64.to_bits()),
            family: Arc::clone(family),
            key: key.to_retained(),
            labels: names::labels_text(family.kind, key).into(),
        }
    }

    #[inline]
    pub(crate) fn increment(&self, amount: u64) {
        if !self.was_incremented.load(Relaxed) {
            self.was_incremented.store(true, Relaxed);
        }
        let place = self.place;
        self.pages.modify_page(place.page, move |page| {
            let sum = &mut page.cell_mut(place, 1)[0];
            *sum = sum.wrapping_add(amount);
        });
    }

    /// A counter is the sum of all threads' increments plus the greatest of their raises. So threads
    /// that report the same total do not count it twice.
    pub(crate) fn raise_to(&self, total: u64) {
        let raise = if self.was_incremented.load(Relaxed) {
            let (now, raise) = self.total_and_raise(self.pages.reader().scan().iter());
            if total <= now {
                return;
            }
            raise + u128::from(total - now)
        } else {
            total.into()
        };
        let place = self.place.next();
        self.pages.modify_page(place.page, move |page| {
            let cell = page.cell_mut(place, 2);
            let raise = raise.max(raise_in(cell));
            cell.copy_from_slice(&[raise as u64, (raise >> 64) as u64]);
        });
    }

    fn total_and_raise<'a>(&self, pages: impl Iterator<Item = &'a Page>) -> (u64, u128) {
        let (mut sum, mut raise) = (0u64, 0);
        for page in pages {
            sum = sum.wrapping_add(page.cell(self.place, 1).map_or(0, |cell| cell[0]));
            raise = raise.max(page.cell(self.place.next(), 2).map_or(0, raise_in));
        }
        (sum.wrapping_add(raise as u64), raise)
    }

    /// Records `value` at least once. With two copies of this, neither would inline `modify_page`.
    #[inline(never)]
    pub(crate) fn observe(&self, value: f64, times: u64) {
        let (place, buckets) = (self.place, self.buckets.count());
        let (bucket, amount) = (self.buckets.index_of(value), value * times as f64);
        self.pages.modify_page(place.page, move |page| {
            let cell = page.cell_mut(place, buckets + 1);
            cell[bucket] = cell[bucket].wrapping_add(times);
            cell[buckets] = (f64::from_bits(cell[buckets]) + amount).to_bits();
        });
    }

    /// `pages` includes every thread's copy of this series's page, from one scan.
    pub(crate) fn read(&self, pages: &[&Page]) -> Reading {
        match self.family.kind {
            Kind::Counter => Reading::Counter(self.total_and_raise(pages.iter().copied()).0),
            // Acquire pairs with the changes that `metrics` makes to its atomic.
            Kind::Gauge => Reading::Gauge(f64::from_bits(self.gauge.load(Acquire))),
            Kind::Histogram => {
                let buckets = self.buckets.count();
                let (mut counts, mut sum) = (vec![0u64; buckets], 0.0);
                for cell in (pages.iter()).filter_map(|page| page.cell(self.place, buckets + 1)) {
                    for (count, &part) in counts.iter_mut().zip(cell) {
                        *count = count.wrapping_add(part);
                    }
                    sum += f64::from_bits(cell[buckets]);
                }
                Reading::Histogram { counts, sum }
            }
        }
    }
}

/// A raise has 128 bits so that it still only grows when its counter wraps around.
fn raise_in(cell: &[u64]) -> u128 {
    u128::from(cell[0]) | u128::from(cell[1]) << 64
}
