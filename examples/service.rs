//! A tokio service whose handlers record their latencies, and whose reporter prints each interval.
//!
//! One more thread is frozen in the middle of recording a sample. Had it held a lock, the reporter would
//! stop. With an atomic for each figure, the reporter would see a count that the buckets do not add up to.

#![forbid(unsafe_code)]

use std::error::Error;
use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use stallfree::PerThread;
use tokio::time::sleep;

const CLIENTS: u64 = 1000;
const REQUESTS_EACH: u64 = 20;
const INTERVAL: Duration = Duration::from_millis(25);
/// The upper ends of all buckets but the last.
const LIMITS: [Duration; 2] = [Duration::from_millis(4), Duration::from_millis(8)];

static LATENCIES: PerThread<Histogram> = PerThread::new(Histogram::default);

#[derive(Clone, Copy, Default)]
struct Histogram {
    count: u64,
    sum: Duration,
    buckets: [u64; 3],
}

impl Histogram {
    fn record(&mut self, latency: Duration) {
        self.count += 1;
        self.sum += latency;
        self.buckets[LIMITS.partition_point(|&limit| limit < latency)] += 1;
    }

    fn plus(self, other: &Self) -> Self {
        Self {
            count: self.count + other.count,
            sum: self.sum + other.sum,
            buckets: [0, 1, 2].map(|bucket| self.buckets[bucket] + other.buckets[bucket]),
        }
    }

    fn since(&self, earlier: &Self) -> Self {
        Self {
            count: self.count - earlier.count,
            sum: self.sum - earlier.sum,
            buckets: [0, 1, 2].map(|bucket| self.buckets[bucket] - earlier.buckets[bucket]),
        }
    }
}

async fn handle(request: u64) {
    let start = Instant::now();
    sleep(Duration::from_millis(request % 10)).await;
    let latency = start.elapsed();
    LATENCIES.modify(|histogram| histogram.record(latency));
}

/// Prints each interval in which something happened, until there have been `expected` samples.
async fn report(expected: u64) -> u64 {
    let (mut reader, mut before) = (LATENCIES.reader(), Histogram::default());
    while before.count < expected {
        // An idle service costs the reporter nothing.
        reader.changed().await;
        sleep(INTERVAL).await;
        let now = (reader.scan().iter()).fold(Histogram::default(), Histogram::plus);
        let Histogram {
            count,
            sum,
            buckets,
        } = now.since(&before);
        assert_eq!(count, buckets.iter().sum());
        let mean = sum / count.max(1) as u32;
        println!(
            "{count:5} requests, mean {mean:.1?}, up to 4 ms, up to 8 ms and over: {buckets:?}"
        );
        before = now;
    }
    before.count
}

/// Starts a thread that stops with half a sample recorded, until the sender is dropped.
fn freeze_a_recorder() -> Result<(mpsc::Sender<()>, thread::JoinHandle<()>), mpsc::RecvError> {
    let ((frozen, is_frozen), (thaw, thawed)) = (mpsc::channel(), mpsc::channel());
    let recorder = thread::spawn(move || {
        LATENCIES.modify(|histogram| histogram.record(Duration::ZERO));
        LATENCIES.modify(|histogram| {
            histogram.count += 1;
            let _ = (frozen.send(()), thawed.recv());
            histogram.buckets[0] += 1;
        });
    });
    is_frozen.recv()?;
    Ok((thaw, recorder))
}

fn main() -> Result<(), Box<dyn Error>> {
    let (thaw, recorder) = freeze_a_recorder()?;
    let runtime = tokio::runtime::Builder::new_multi_thread()
        .enable_time()
        .build()?;
    for client in 0..CLIENTS {
        runtime.spawn(async move {
            for request in 0..REQUESTS_EACH {
                handle(client + request).await;
            }
        });
    }
    // The frozen thread has one whole sample.
    let expected = CLIENTS * REQUESTS_EACH + 1;
    assert_eq!(runtime.block_on(runtime.spawn(report(expected)))?, expected);
    println!("all {expected} samples were reported while a recording thread was frozen");

    drop(thaw);
    recorder.join().map_err(|_| "the recorder panicked")?;
    let total = (LATENCIES.reader().scan().iter()).fold(Histogram::default(), Histogram::plus);
    assert_eq!(total.count, expected + 1);
    Ok(())
}
