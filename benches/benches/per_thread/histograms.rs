//! Ways for many threads to record samples, and for one to read the total.

use std::hint::black_box;
use std::sync::Arc;

use crossbeam_utils::CachePadded;
use parking_lot::Mutex;
use prometheus::HistogramOpts;
use prometheus::core::Metric;
use stallfree::PerThread;
use thread_local::ThreadLocal;

/// The samples that a [`Recorder`] records in one call.
pub(crate) const BATCH: u64 = 1024;
pub(crate) const SIZES: [usize; 2] = [12, 1024];
/// The range of samples that falls in one bucket.
const WIDTH: u64 = 16;

pub(crate) type Recorder = Box<dyn FnMut() + Send>;
/// Merges all buckets, and returns the number of samples.
pub(crate) type Scraper = Box<dyn FnMut() -> u64 + Send>;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    PerThread,
    MutexPerThread,
    Prometheus,
    LocalHistogram,
    HdrRecorder,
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

    #[inline]
    fn record(&mut self, sample: u64) {
        self.count += 1;
        self.sum += sample;
        self.buckets[(sample / WIDTH) as usize] += 1;
    }

    fn add(&mut self, other: &Self) {
        self.count += other.count;
        self.sum += other.sum;
        for (total, part) in self.buckets.iter_mut().zip(&other.buckets) {
            *total += part;
        }
    }

    fn checked_count(&self) -> u64 {
        assert_eq!(self.count, self.buckets.iter().sum::<u64>());
        black_box(self).count
    }
}

/// Calls `record` with a batch of samples that are spread evenly over the first `buckets`.
#[inline]
fn batch(buckets: usize, random: &mut u64, mut record: impl FnMut(u64)) {
    let (range, mut state) = (buckets as u64 * WIDTH, *random);
    for _ in 0..BATCH {
        state = state.wrapping_add(0x9e37_79b9_7f4a_7c15);
        record(((state >> 32) * range) >> 32);
    }
    *random = state;
}

fn recorder(buckets: usize, mut record: impl FnMut(u64) + Send + 'static) -> Recorder {
    let mut random = 0;
    Box::new(move || batch(buckets, &mut random, &mut record))
}

impl Kind {
    pub(crate) const ALL: [Self; 5] = [
        Self::PerThread,
        Self::MutexPerThread,
        Self::Prometheus,
        Self::LocalHistogram,
        Self::HdrRecorder,
    ];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::PerThread => "PerThread",
            Self::MutexPerThread => "a mutex for each thread",
            Self::Prometheus => "prometheus Histogram",
            Self::LocalHistogram => "prometheus LocalHistogram",
            Self::HdrRecorder => "hdrhistogram Recorder",
        }
    }

    /// A new histogram, with a recorder for each of `threads`.
    pub(crate) fn build(self, buckets: usize, threads: usize) -> (Vec<Recorder>, Scraper) {
        let (recorder, scraper) = match self {
            Self::PerThread => per_thread(buckets),
            Self::MutexPerThread => mutex_per_thread(buckets),
            Self::Prometheus => prometheus(buckets, false),
            Self::LocalHistogram => prometheus(buckets, true),
            Self::HdrRecorder => return hdr(buckets, threads),
        };
        ((0..threads).map(|_| recorder()).collect(), scraper)
    }
}

type Parts = (Box<dyn Fn() -> Recorder>, Scraper);

fn per_thread(buckets: usize) -> Parts {
    let shared = Arc::new(PerThread::new(move || Histogram::new(buckets)));
    let mut reader = shared.reader();
    let recorder = move || {
        let shared = Arc::clone(&shared);
        recorder(buckets, move |sample| {
            shared.modify(move |histogram| histogram.record(sample));
        })
    };
    let scraper = move || {
        let mut total = Histogram::new(buckets);
        reader.scan().iter().for_each(|part| total.add(part));
        total.checked_count()
    };
    (Box::new(recorder), Box::new(scraper))
}

/// The scraper locks one at a time, so it sees no single instant.
fn mutex_per_thread(buckets: usize) -> Parts {
    let shared = Arc::new(ThreadLocal::<CachePadded<Mutex<Histogram>>>::new());
    let parts = Arc::clone(&shared);
    let recorder = move || {
        let shared = Arc::clone(&shared);
        recorder(buckets, move |sample| {
            let own = shared.get_or(|| Mutex::new(Histogram::new(buckets)).into());
            own.lock().record(sample);
        })
    };
    let scraper = move || {
        let mut total = Histogram::new(buckets);
        parts.iter().for_each(|part| total.add(&part.lock()));
        total.checked_count()
    };
    (Box::new(recorder), Box::new(scraper))
}

/// prometheus finds a bucket by a linear search. So that this does not count against it, its samples
/// all fall in the first few.
fn prometheus(buckets: usize, local: bool) -> Parts {
    let bounds = (1..=buckets as u64).map(|bucket| (bucket * WIDTH) as f64);
    let options = HistogramOpts::new("samples", "samples").buckets(bounds.collect());
    let shared = prometheus::Histogram::with_opts(options).expect("the bounds rise");
    let scraped = shared.clone();
    let recorder = move || -> Recorder {
        if local {
            let (local, mut random) = (shared.local(), 0);
            Box::new(move || {
                batch(SIZES[0], &mut random, |sample| local.observe(sample as f64));
                local.flush();
            })
        } else {
            let shared = shared.clone();
            recorder(SIZES[0], move |sample| shared.observe(sample as f64))
        }
    };
    let scraper = move || scraped.metric().get_histogram().get_sample_count();
    (Box::new(recorder), Box::new(scraper))
}

/// It has buckets of its own, for the same range at two digits.
fn hdr(buckets: usize, threads: usize) -> (Vec<Recorder>, Scraper) {
    let mut shared = hdrhistogram::Histogram::<u64>::new_with_max(buckets as u64 * WIDTH, 2)
        .expect("the range is valid")
        .into_sync();
    let recorders = (0..threads).map(|_| {
        let mut own = CachePadded::new(shared.recorder());
        recorder(buckets, move |sample| own.saturating_record(sample))
    });
    let recorders = recorders.collect();
    let scraper = move || {
        shared.refresh();
        shared.len()
    };
    (recorders, Box::new(scraper))
}
