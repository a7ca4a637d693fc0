//! Consistent metrics: count, sum and buckets agree in every scrape while a worker is frozen.
//!
//! With one atomic for each figure, a scrape can see a count that its buckets do not add up to.
//! With a mutex, a worker descheduled while recording stops the scraper and all other workers.

#![forbid(unsafe_code)]

use std::error::Error;
use std::time::Duration;

use stallfree::Snapshot;
use stallfree::snapshot::{Reader, Writer};
use stallfree_stress::{Allocator, Trial};

#[global_allocator]
static ALLOCATOR: Allocator = Allocator::system();

const WORKERS: usize = 3;
const LATENCIES_MS: [u64; 3] = [1, 10, 100];

#[derive(Clone, Copy, Debug, Default)]
struct Histogram {
    count: u64,
    sum: u64,
    buckets: [u64; 3],
}

fn observe(writer: &mut Writer<Histogram>, bucket: usize) {
    writer.update_with(|old| {
        let mut new = *old;
        new.count += 1;
        new.sum += LATENCIES_MS[bucket];
        new.buckets[bucket] += 1;
        new
    });
}

fn scrape(reader: &mut Reader<Histogram>) -> Histogram {
    let mut total = Histogram::default();
    for part in reader.scan().iter() {
        total.count += part.count;
        total.sum += part.sum;
        (0..3).for_each(|bucket| total.buckets[bucket] += part.buckets[bucket]);
    }
    total
}

enum Role {
    Work(Writer<Histogram>),
    Scrape(Reader<Histogram>),
}

fn main() -> Result<(), Box<dyn Error>> {
    if cfg!(not(unix)) {
        println!("{}", stallfree_stress::Error::Unavailable);
        return Ok(());
    }
    let metrics = Snapshot::new(WORKERS, Histogram::default());
    let mut roles = Vec::new();
    for _ in 0..WORKERS {
        roles.push(Role::Work(metrics.writer()?));
    }
    roles.push(Role::Scrape(metrics.reader()));

    // Freeze the first worker in the middle of `observe`, and leave it there.
    let trial = Trial::new()
        .victims(0..1)
        .stall_until_end()
        .duration(Duration::from_millis(200));
    let report = trial.run(roles, |mut role, worker| {
        let mut done = 0;
        while worker.running() {
            match &mut role {
                Role::Work(writer) => worker.operation(|| observe(writer, done % 3)),
                Role::Scrape(reader) => {
                    let Histogram {
                        count,
                        sum,
                        buckets,
                    } = worker.operation(|| scrape(reader));
                    assert_eq!(count, buckets.iter().sum());
                    assert_eq!(
                        sum,
                        buckets.iter().zip(LATENCIES_MS).map(|(n, ms)| n * ms).sum()
                    );
                }
            }
            done += 1;
        }
        done as u64
    })?;

    let (observations, scrapes) = (
        report.results[..WORKERS].iter().sum(),
        report.results[WORKERS],
    );
    assert_eq!(scrape(&mut metrics.reader()).count, observations);
    assert_eq!(
        (
            report.counts.stalls_inside_operation,
            report.counts.blocked_stalls
        ),
        (1, 0)
    );
    println!("{scrapes} scrapes of {observations} observations agreed, with a worker frozen");
    Ok(())
}
