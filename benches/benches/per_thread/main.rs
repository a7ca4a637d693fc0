//! `PerThread` beside other ways to record from many threads, and to wait for a change.

#![forbid(unsafe_code)]

mod histograms;
mod many_objects;
mod threads;
mod waking;

use std::time::Duration;

use stallfree_bench::{Metric, Row, time};
use stallfree_benches::{Fallible, Page, millions, repeats_of, threads_text, times};

use self::histograms::{FEW_BUCKETS, NAMES, contenders};
use self::threads::Scraping;

const RECORDING_THREADS: [usize; 3] = [1, 2, 8];
const SCRAPED: Scraping = Scraping::Every(Duration::from_millis(1));

fn main() -> Fallible {
    let page = Page::open();
    [recording, scraping, frozen, among_many, waking]
        .into_iter()
        .try_for_each(|table| table(&page))
}

fn of<'a>(rows: &'a [Row], operation: &'a str) -> impl Iterator<Item = &'a Row> {
    rows.iter().filter(move |row| row.operation() == operation)
}

fn recording(page: &Page) -> Fallible {
    let header = ["Case", "Rate"].iter().chain(&NAMES[1..]);
    let mut table = page.table("per-thread-recording", header);
    for (scraping, note) in [(Scraping::None, ""), (SCRAPED, ", scraped")] {
        for (buckets, size) in [(FEW_BUCKETS, "12"), (1024, "1,024")] {
            for threads in RECORDING_THREADS {
                let case = format!("{size} buckets, {}{note}", threads_text(threads));
                if table.wants(&case) {
                    let all = threads + usize::from(scraping != Scraping::None);
                    let bench = repeats_of(7, 50).threads([all]).without_latency();
                    let results = bench.compare(&case, &contenders(buckets, scraping))?;
                    let cell = |row: &Row| match row.ratio() {
                        None => millions(row.rate()),
                        ratio => times(ratio),
                    };
                    table.case(case, of(results.rows(), "record").map(cell));
                }
            }
        }
    }
    table.finish()
}

fn scraping(page: &Page) -> Fallible {
    let header = ["Recording"].iter().chain(&NAMES[..3]);
    let mut table = page.table("per-thread-scan", header);
    for threads in RECORDING_THREADS {
        let case = threads_text(threads);
        if table.wants(&case) {
            let bench = repeats_of(4, 350).threads([threads + 1]);
            let results = bench.compare(&case, &contenders(FEW_BUCKETS, SCRAPED)[..3])?;
            let cell = |row| [Metric::P50, Metric::P99].map(|it| it.text(row)).join(", ");
            table.case(case, of(results.rows(), "scrape").map(cell));
        }
    }
    table.finish()
}

/// A scraper counts as stopped if it finishes no scrape for half of the freeze.
fn frozen(page: &Page) -> Fallible {
    const FREEZE_MILLIS: u64 = 100;
    let header = [
        "",
        "Freezes of 20 that stop the scraper",
        "Longest time with no scrape",
    ];
    let mut table = page.table("per-thread-frozen", header);
    if cfg!(unix) && table.wants("") {
        let bench = repeats_of(20, FREEZE_MILLIS).threads([2]).without_latency();
        let contenders = contenders(FEW_BUCKETS, Scraping::Every(Duration::ZERO));
        let results = (bench.stalled(1).long_stalls()).compare("frozen", &contenders[..6])?;
        for row in of(results.rows(), "scrape") {
            let half = Duration::from_millis(FREEZE_MILLIS / 2);
            let stopped = row.silences().iter().filter(|&&silence| silence > half);
            let cells = [stopped.count().to_string(), Metric::Silence.text(row)];
            table.case(row.contender(), cells);
        }
    }
    table.transposed().finish()
}

fn among_many(page: &Page) -> Fallible {
    let header = ["Objects", "Rate", "A mutex for each thread"];
    let mut table = page.table("per-thread-many-objects", header);
    for (case, objects) in [("200", 200), ("5,000", 5_000)] {
        if table.wants(case) {
            let bench = repeats_of(7, 150).threads([1]).without_latency();
            let results = bench.compare(case, &many_objects::contenders(objects))?;
            let rows = results.rows();
            table.case(case, [millions(rows[0].rate()), times(rows[1].ratio())]);
        }
    }
    table.finish()
}

fn waking(page: &Page) -> Fallible {
    let header = ["Tasks", "`PerThread`", "`tokio::sync::watch`", "Ratio"];
    let mut table = page.table("per-thread-waking", header);
    for (case, tasks) in [("1,000", 1_000), ("10,000", 10_000)] {
        if table.wants(case) {
            let bench = repeats_of(5, 200).threads([1]).without_latency();
            let results = bench.compare(case, &waking::contenders(tasks))?;
            let each = results.rows().iter().map(|row| time(1e9 / row.rate()));
            table.case(case, each.chain([times(results.rows()[1].ratio())]));
        }
    }
    table.finish()
}
