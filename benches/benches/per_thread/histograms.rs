//! Ways for many threads to record samples, and for one to read the total.

use std::hint::black_box;
use std::sync::Arc;
use std::time::Duration;

use crossbeam_utils::CachePadded;
use parking_lot::Mutex;
use prometheus::HistogramOpts;
use prometheus::core::Metric;
use prometheus::local::LocalHistogram;
use stallfree::PerThread;
use stallfree_bench::Contender;
use thread_local::ThreadLocal;

use crate::threads::{Recorder, Scraper, Scraping, Thread, WIDTH};

pub(crate) const FEW_BUCKETS: usize = 12;
/// How long hdrhistogram's scraper waits for a recorder, as its docs offer.
const REFRESH_TIMEOUT: Duration = Duration::from_millis(1);

/// The names of the [`contenders`], in order.
pub(crate) const NAMES: [&str; 7] = [
    "With `prefer_writers`",
    "Without it",
    "A mutex for each thread",
    "prometheus `Histogram`",
    "prometheus `LocalHistogram`",
    "hdrhistogram `Recorder`",
    "Not shared",
];

pub(crate) fn contenders(buckets: usize, scraping: Scraping) -> [Contender<'static>; 7] {
    let [
        preferring,
        plain,
        mutexes,
        shared,
        local,
        recorder,
        unshared,
    ] = NAMES;
    [
        Contender::with_workload(preferring, move |n| {
            per_thread((n, scraping), buckets, true)
        }),
        Contender::with_workload(plain, move |n| per_thread((n, scraping), buckets, false)),
        Contender::with_workload(mutexes, move |n| mutex_per_thread((n, scraping), buckets)),
        Contender::with_workload(shared, move |n| {
            prometheus((n, scraping), buckets, Clone::clone)
        }),
        Contender::with_workload(local, move |n| {
            prometheus((n, scraping), buckets, prometheus::Histogram::local)
        }),
        Contender::with_workload(recorder, move |n| hdr((n, scraping), buckets)),
        Contender::with_workload(unshared, move |n| {
            let own = || Histogram::new(buckets);
            Thread::all((n, scraping), buckets, own, Box::new(|| None))
        }),
    ]
}

/// The derived `clone_from` allocates, as that of most users' values will.
#[derive(Clone)]
struct Histogram {
    count: u64,
    sum: u64,
    buckets: Vec<u64>,
}

impl Histogram {
    fn new(buckets: usize) -> Self {
        Self {
            count: 0,
            sum: 0,
            buckets: vec![0; buckets],
        }
    }

    fn add(&mut self, other: &Self) {
        self.count += other.count;
        self.sum += other.sum;
        for (total, part) in self.buckets.iter_mut().zip(&other.buckets) {
            *total += part;
        }
    }

    fn checked_count(&self) -> Option<u64> {
        assert_eq!(self.count, self.buckets.iter().sum::<u64>());
        Some(black_box(self).count)
    }
}

impl Recorder for Histogram {
    #[inline(always)]
    fn record(&mut self, sample: u64) {
        self.count += 1;
        self.sum += sample;
        self.buckets[(sample / WIDTH) as usize] += 1;
    }
}

/// The number of threads, and what the last one does.
type Threads = (usize, Scraping);

impl<F: Fn() -> Histogram + Send + Sync + 'static> Recorder for Arc<PerThread<Histogram, F>> {
    #[inline(always)]
    fn record(&mut self, sample: u64) {
        self.modify(move |histogram| histogram.record(sample));
    }
}

fn per_thread(threads: Threads, buckets: usize, prefer: bool) -> Vec<Thread<impl Recorder>> {
    let shared = Arc::new(PerThread::new(move || Histogram::new(buckets)));
    assert!(
        !prefer || shared.prefer_writers(),
        "the system has no barrier"
    );
    let mut reader = shared.reader();
    let scraper: Scraper = Box::new(move || {
        let mut total = Histogram::new(buckets);
        reader.scan().iter().for_each(|part| total.add(part));
        total.checked_count()
    });
    Thread::all(threads, buckets, move || Arc::clone(&shared), scraper)
}

struct Mutexes(Arc<ThreadLocal<CachePadded<Mutex<Histogram>>>>, usize);

impl Recorder for Mutexes {
    #[inline(always)]
    fn record(&mut self, sample: u64) {
        let own = self.0.get_or(|| Mutex::new(Histogram::new(self.1)).into());
        own.lock().record(sample);
    }
}

/// The scraper locks one at a time, so it sees no single instant.
fn mutex_per_thread(threads: Threads, buckets: usize) -> Vec<Thread<Mutexes>> {
    let shared = Arc::new(ThreadLocal::<CachePadded<Mutex<Histogram>>>::new());
    let parts = Arc::clone(&shared);
    let scraper: Scraper = Box::new(move || {
        let mut total = Histogram::new(buckets);
        parts.iter().for_each(|part| total.add(&part.lock()));
        total.checked_count()
    });
    Thread::all(
        threads,
        buckets,
        || Mutexes(Arc::clone(&shared), buckets),
        scraper,
    )
}

impl Recorder for prometheus::Histogram {
    #[inline(always)]
    fn record(&mut self, sample: u64) {
        self.observe(sample as f64);
    }
}

impl Recorder for LocalHistogram {
    #[inline(always)]
    fn record(&mut self, sample: u64) {
        self.observe(sample as f64);
    }

    fn flush(&mut self) {
        LocalHistogram::flush(self);
    }
}

/// prometheus finds a bucket by a linear search. So that this does not count against it, its samples
/// all fall in the first few.
fn prometheus<R>(
    threads: Threads,
    buckets: usize,
    recorder: fn(&prometheus::Histogram) -> R,
) -> Vec<Thread<R>> {
    let bounds = (1..=buckets as u64).map(|bucket| (bucket * WIDTH) as f64);
    let options = HistogramOpts::new("samples", "samples").buckets(bounds.collect());
    let shared = prometheus::Histogram::with_opts(options).expect("the bounds rise");
    let scraped = shared.clone();
    let scraper = move || Some(scraped.metric().get_histogram().get_sample_count());
    Thread::all(
        threads,
        FEW_BUCKETS,
        || recorder(&shared),
        Box::new(scraper),
    )
}

impl Recorder for hdrhistogram::sync::Recorder<u64> {
    #[inline(always)]
    fn record(&mut self, sample: u64) {
        self.saturating_record(sample);
    }
}

/// It has buckets of its own, for the same range at two digits.
fn hdr(threads: Threads, buckets: usize) -> Vec<Thread<hdrhistogram::sync::Recorder<u64>>> {
    let shared = hdrhistogram::Histogram::<u64>::new_with_max(buckets as u64 * WIDTH, 2);
    let shared = Arc::new(Mutex::new(shared.expect("the range is valid").into_sync()));
    let scraped = Arc::clone(&shared);
    let scraper: Scraper = Box::new(move || {
        let mut total = scraped.lock();
        total.refresh_timeout(REFRESH_TIMEOUT);
        Some(total.len())
    });
    Thread::all(threads, buckets, || shared.lock().recorder(), scraper)
}
