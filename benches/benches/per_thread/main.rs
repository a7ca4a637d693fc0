//! `PerThread` beside other ways to record from many threads, and to wait for a change.

#![forbid(unsafe_code)]

mod histograms;
mod many_objects;
mod threads;
mod waking;

use std::time::Duration;

use stallfree_bench::{Contender, Metric, Row, time};
use stallfree_benches::{Fallible, Page, millions, rates, repeats_of, threads_text, times};

use self::histograms::{FEW_BUCKETS, contenders};

const RECORDING_THREADS: [usize; 3] = [1, 2, 8];
const PAUSE: Option<Duration> = Some(Duration::from_millis(1));

fn main() -> Fallible {
    Page::open().fill(&[recording, scraping, frozen, among_many, waking])
}

/// Our rate, or our ratio to another contender.
fn rate_or_ratio(row: &Row) -> String {
    row.ratio
        .map_or(millions(row.rate()), |ratio| times(Some(ratio)))
}

fn recording(page: &Page) -> Fallible {
    let all = contenders(FEW_BUCKETS, None);
    let names = all[1..].iter().map(Contender::name);
    let mut table = page.table(
        "per-thread-recording",
        ["Case", "Rate"].into_iter().chain(names),
    );
    for (pause, note) in [(None, ""), (PAUSE, ", scraped")] {
        for (buckets, size) in [(FEW_BUCKETS, "12"), (1024, "1,024")] {
            for threads in RECORDING_THREADS {
                let case = format!("{size} buckets, {}{note}", threads_text(threads));
                if table.wants(&case) {
                    let threads = threads + usize::from(pause.is_some());
                    let rows = rates(threads, 50, &contenders(buckets, pause))?;
                    table.case(case, rows.iter().step_by(2).map(rate_or_ratio));
                }
            }
        }
    }
    table.finish()
}

fn scraping(page: &Page) -> Fallible {
    let contenders = &contenders(FEW_BUCKETS, PAUSE)[..3];
    let names = contenders.iter().map(Contender::name);
    let mut table = page.table("per-thread-scan", ["Recording"].into_iter().chain(names));
    for threads in RECORDING_THREADS {
        if table.wants(&threads_text(threads)) {
            let results = (repeats_of(5, 400).threads([threads + 1])).compare("", contenders)?;
            let cell = |rows: &[Row]| [Metric::P50, Metric::P99].map(|it| it.text(&rows[1]));
            let cells = results.rows().chunks(2).map(|rows| cell(rows).join(", "));
            table.case(threads_text(threads), cells);
        }
    }
    table.finish()
}

fn frozen(page: &Page) -> Fallible {
    let header = [
        "",
        "Freezes of 20 that stop the scraper",
        "Longest time with no scrape",
    ];
    let mut table = page.table("per-thread-frozen", header);
    if cfg!(unix) && table.wants("") {
        let bench = repeats_of(20, 100).threads([2]).without_latency();
        let contenders = contenders(FEW_BUCKETS, Some(Duration::ZERO));
        let results = (bench.stalled(1).long_stalls()).compare("", &contenders[..6])?;
        for row in results.rows().iter().step_by(2) {
            let stopped = row.silences.iter().filter(|it| it.as_millis() >= 50);
            let cells = [stopped.count().to_string(), Metric::Silence.text(row)];
            table.case(&row.contender, cells);
        }
    }
    table.transposed().finish()
}

fn among_many(page: &Page) -> Fallible {
    let header = ["Objects", "Rate", "A mutex for each thread"];
    let mut table = page.table("per-thread-many-objects", header);
    // The first use of so many objects outlasts the warm-up, so a pass must be long beside it.
    for (case, objects, millis) in [("200", 200, 150), ("5,000", 5_000, 1000)] {
        if table.wants(case) {
            let rows = rates(1, millis, &many_objects::contenders(objects))?;
            table.case(case, rows.iter().map(rate_or_ratio));
        }
    }
    table.finish()
}

fn waking(page: &Page) -> Fallible {
    let header = ["Tasks", "`PerThread`", "`tokio::sync::watch`", "Ratio"];
    let mut table = page.table("per-thread-waking", header);
    if table.wants("10,000") {
        let rows = rates(1, 200, &waking::contenders(10_000))?;
        let each = rows.iter().map(|row| time(1e9 / row.rate()));
        table.case("10,000", each.chain([times(rows[1].ratio)]));
    }
    table.finish()
}
