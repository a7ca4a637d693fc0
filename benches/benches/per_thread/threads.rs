//! Threads that record samples, and one that may scrape them.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::Duration;

use parking_lot::Mutex;
use stallfree_bench::{Meter, Workload};

/// The samples of one round.
const ROUND: u64 = 256;
/// The range of samples that falls in one bucket.
pub(crate) const WIDTH: u64 = 16;

/// What the last thread does.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Scraping {
    /// It records, as the others do.
    None,
    /// It scrapes, and sleeps for this long after each time.
    Every(Duration),
}

/// One thread's way into a histogram.
pub(crate) trait Recorder: Send + 'static {
    fn record(&mut self, sample: u64);
    /// Called after each 1,024 samples.
    fn flush(&mut self) {}
}

/// Merges all buckets, and returns the number of samples if it can see them.
pub(crate) type Scraper = Box<dyn FnMut() -> Option<u64> + Send>;

/// Checks, once every recorder has gone, that no sample was lost.
struct Audit {
    /// Only the scraping thread takes the lock.
    scraper: Mutex<Scraper>,
    /// `Relaxed`, since dropping the `Arc` publishes it.
    samples: AtomicU64,
}

impl Drop for Audit {
    fn drop(&mut self) {
        if let Some(found) = self.scraper.get_mut()().filter(|_| !thread::panicking()) {
            assert_eq!(found, *self.samples.get_mut(), "samples were lost");
        }
    }
}

pub(crate) struct Thread<R> {
    /// The scraping thread has none.
    recorder: Option<R>,
    /// The samples are spread evenly below this.
    range: u64,
    random: u64,
    samples: u64,
    pause: Duration,
    audit: Arc<Audit>,
}

impl<R> Thread<R> {
    /// The samples fall in the first `buckets`.
    pub(crate) fn all(
        (threads, scraping): (usize, Scraping),
        buckets: usize,
        mut recorder: impl FnMut() -> R,
        scraper: Scraper,
    ) -> Vec<Self> {
        let (recording, pause) = match scraping {
            Scraping::None => (threads, Duration::ZERO),
            Scraping::Every(pause) => (threads - 1, pause),
        };
        let audit = Arc::new(Audit {
            scraper: Mutex::new(scraper),
            samples: AtomicU64::new(0),
        });
        let thread = |nth| Self {
            recorder: (nth < recording).then(&mut recorder),
            range: buckets as u64 * WIDTH,
            random: 0,
            samples: 0,
            pause,
            audit: Arc::clone(&audit),
        };
        (0..threads).map(thread).collect()
    }
}

impl<R> Drop for Thread<R> {
    fn drop(&mut self) {
        self.audit.samples.fetch_add(self.samples, Relaxed);
    }
}

impl<R: Recorder> Workload for Thread<R> {
    const OPERATIONS: &[&str] = &["record", "scrape"];

    #[inline(always)]
    fn round(&mut self, meter: &mut impl Meter) {
        let Some(recorder) = &mut self.recorder else {
            meter.call(1, &mut *self.audit.scraper.lock());
            return thread::sleep(self.pause);
        };
        let (range, mut random) = (self.range, self.random);
        for _ in 0..ROUND {
            random = random.wrapping_add(0x9e37_79b9_7f4a_7c15);
            meter.call(0, || recorder.record(((random >> 32) * range) >> 32));
        }
        (self.random, self.samples) = (random, self.samples + ROUND);
        if self.samples.is_multiple_of(1024) {
            recorder.flush();
        }
    }
}
