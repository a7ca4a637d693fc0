//! Recording into histograms, alone and beside a scraper.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::Duration;

use stallfree_benches::{Spread, Table, Target, figure};

use crate::histograms::{BATCH, Kind, SIZES};
use crate::report::{Filter, Verdicts, rate, repeated};

const BETWEEN_SCRAPES: Duration = Duration::from_millis(1);

/// Samples a second.
fn measure(kind: Kind, buckets: usize, threads: usize, scraped: bool) -> f64 {
    let (mut recorders, mut scraper) = kind.build(buckets, threads);
    // Relaxed: it publishes nothing.
    let done = AtomicBool::new(false);
    let (batches, elapsed) = thread::scope(|scope| {
        scope.spawn(|| {
            while scraped && !done.load(Relaxed) {
                scraper();
                thread::sleep(BETWEEN_SCRAPES);
            }
        });
        let result = rate(&mut recorders, |record| record());
        done.store(true, Relaxed);
        // hdrhistogram's scraper waits until each recorder records again or goes.
        drop(recorders);
        result
    });
    assert_eq!(scraper(), batches * BATCH, "{} lost samples", kind.name());
    (batches * BATCH) as f64 / elapsed.as_secs_f64()
}

fn target(peer: Kind, threads: usize) -> Option<Target> {
    match peer {
        Kind::MutexPerThread => Some(Target::AtLeast(0.8)),
        Kind::Prometheus if threads == 2 => Some(Target::AtLeast(3.0)),
        _ => None,
    }
}

pub(crate) fn table(filter: &Filter, scraped: bool, verdicts: &mut Verdicts) -> String {
    let peers = &Kind::ALL[1..];
    let header = ["case", "PerThread, millions a second"].into_iter();
    let mut table = Table::new(header.chain(peers.iter().map(|peer| peer.name())));
    let cases = SIZES.map(|buckets| [1, 2, 8].map(|threads| (buckets, threads)));
    for &(buckets, threads) in cases.as_flattened() {
        let load = if scraped { "scraped" } else { "record" };
        let plural = if threads == 1 { "" } else { "s" };
        let case = format!("{load}, {buckets} buckets, {threads} thread{plural}");
        if !filter.admits(&case) {
            continue;
        }
        let [ours, theirs @ ..] =
            repeated(Kind::ALL, |kind| measure(kind, buckets, threads, scraped));
        let millions = Spread::of(ours.iter().map(|rate| rate / 1e6)).expect("there are repeats");
        let mut row = vec![case.clone(), figure(millions.value)];
        for (&peer, theirs) in peers.iter().zip(theirs) {
            let ratio = Spread::of_ratios(&ours, &theirs).expect("there are repeats");
            row.push(ratio.with_unit("×"));
            if let Some(target) = target(peer, threads).filter(|_| !scraped) {
                verdicts.add(&case, peer.name(), ratio, target);
            }
        }
        table.row(row);
    }
    if scraped {
        table.section(
            "Recording beside a scraper",
            "The same, while another thread merges all buckets and then sleeps for 1 ms, again and again.",
        )
    } else {
        table.section(
            "Recording",
            "Our throughput over each peer's. A sample adds to a count, a sum and one bucket. prometheus \
             searches its buckets in order, so its samples all fall in the first 12. LocalHistogram is \
             flushed after each 1,024 samples.",
        )
    }
}
