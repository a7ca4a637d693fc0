//! `Replicated` beside a lock and three crates that copy the state.

#![forbid(unsafe_code)]

mod contenders;
mod workload;

use stallfree_bench::{Contender, Metric, Row};
use stallfree_benches::{Fallible, Page, millions, repeats_of, threads_text};

use self::contenders::contenders;
use self::workload::ROUND;

fn main() -> Fallible {
    Contender::serve(|(nth, writes)| Ok(Vec::from(contenders(writes)).swap_remove(nth)));
    let page = Page::open();
    let names = contenders(0).map(|contender| contender.name().to_owned());
    let mut table = page.table("replicated", ["Case".to_owned()].into_iter().chain(names));
    for (load, writes) in [("reads only", 0), ("1% writes", 1), ("writes only", ROUND)] {
        for (threads, stalled) in [(1, 0), (2, 0), (8, 0), (2, 1), (8, 1)] {
            let note = if stalled > 0 { ", stalls" } else { "" };
            let case = format!("{load}, {}{note}", threads_text(threads));
            if (cfg!(unix) || stalled == 0) && table.wants(&case) {
                let bench = repeats_of(5, 40).threads([threads]).stalled(stalled);
                let results = bench.compare(&case, &contenders(writes))?;
                let cell = |row: &Row| [millions(row.rate()), Metric::P9999.text(row)].join("; ");
                table.case(case, results.rows().iter().map(cell));
            }
        }
    }
    table.finish()
}
