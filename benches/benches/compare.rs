//! `Snapshot` beside every peer, with and without frozen threads.

#![forbid(unsafe_code)]

use std::time::Instant;

use stallfree_bench::Metric::{MeanSilence, P50, P99, P9999, Silence, TotalRate, Worst};
use stallfree_bench::{Contender, Metric, Results, Row};
use stallfree_benches::snapshot::{self, Case, Load, with_locks, with_peers, with_todc};
use stallfree_benches::{Fallible, Page, THREADS, millions, rates, repeats_of, times};

/// A round of one kind has enough calls to hide the loop round it.
const UPDATES: Load = Load::Mix(32, 0);
const SCANS: Load = Load::Mix(0, 32);
const ALTERNATE: Load = Load::Mix(1, 1);
const MOSTLY_UPDATES: Load = Load::Mix(9, 1);

fn main() -> Fallible {
    Contender::serve(|(nth, case)| Ok(with_peers(case).remove(nth)));
    Page::open().fill(&[frozen, loads, own_work, sizes, idle_readers])
}

fn frozen(page: &Page) -> Fallible {
    let header = [
        "",
        "p50",
        "p99",
        "p99.99",
        "Worst",
        "p99.99 under stalls",
        "Silence: mean, worst",
    ];
    let mut table = page.table("snapshot-latency", header);
    if cfg!(not(unix)) || !table.wants("") {
        return Ok(());
    }
    let (object, contenders) = ("90% updates", with_peers(Case::new(MOSTLY_UPDATES)));
    let bench = repeats_of(5, 50).threads(THREADS);
    let mut calls = bench.compare(object, &contenders)?;
    calls.append(bench.stalled(1).compare(object, &contenders)?);
    let bench = repeats_of(50, 10).threads(THREADS).without_latency();
    let freezes = (bench.stalled(1).long_stalls()).compare(object, &contenders)?;
    for name in contenders.iter().map(Contender::name) {
        let of = |results: &Results, stalled, metric: Metric| {
            let rows = results.rows().iter().filter(|row| row.contender == name);
            let rows = rows.filter(|row| (row.threads(), row.stalled()) == (8, stalled));
            Vec::from_iter(rows.map(|row| metric.text(row)))
        };
        let calm = [P50, P99, P9999, Worst].map(|metric| of(&calls, 0, metric));
        let silences = [MeanSilence, Silence].map(|metric| of(&freezes, 1, metric).remove(0));
        let cells = calm
            .into_iter()
            .chain([of(&calls, 1, P9999), silences.into()]);
        table.case(name, cells.map(|cell| cell.join(", ")));
    }
    page.plot("silence", &freezes.svg_of(&[MeanSilence, Silence]))?;
    page.plot("p9999", &calls.svg_of(&[P9999]))?;
    page.plot("throughput", &calls.svg_of(&[TotalRate]))?;
    table.finish()
}

fn loads(page: &Page) -> Fallible {
    let names = with_peers(Case::new(UPDATES));
    let header = [""].into_iter().chain(names.iter().map(Contender::name));
    let mut table = page.table("snapshot-rates", header);
    for (name, load, threads) in [
        ("Update, 1 thread", UPDATES, 1),
        ("Update, 2 threads", UPDATES, 2),
        ("Quiet scan, 1 thread", SCANS, 1),
        ("Update every slot and scan, 1 thread", Load::Rewrite, 1),
        ("Writer beside reader: updates, scans", Load::OneWriter, 2),
        ("90% updates, 8 threads", MOSTLY_UPDATES, 8),
        ("10% updates, 8 threads", Load::Mix(1, 9), 8),
    ] {
        if table.wants(name) {
            let cell = |rows: &[Row]| match (load, rows[0].rate(), rows[1].rate()) {
                // A sum would let the cheaper operation hide the other.
                (Load::OneWriter, updates, scans) => [updates, scans].map(millions).join(", "),
                (_, updates, scans) => millions(updates + scans),
            };
            let rows = rates(threads, 40, &with_peers(Case::new(load)))?;
            table.case(name, rows.chunks(2).map(cell));
        }
    }
    table.transposed().finish()
}

/// The first contender's ratio to the fastest of the others.
fn to_fastest(threads: usize, contenders: &[Contender<'_>]) -> Fallible<String> {
    let rows = rates(threads, 10 + 5 * threads as u64, contenders)?;
    let fastest = rows[2..]
        .iter()
        .max_by(|a, b| a.rate().total_cmp(&b.rate()));
    Ok(times(fastest.and_then(|row| row.ratio)))
}

fn own_work(page: &Page) -> Fallible {
    const TURNS: u64 = 100_000;
    let nanos = (0..20).map(|_| {
        let start = Instant::now();
        snapshot::work(TURNS);
        start.elapsed().as_nanos() as u64
    });
    let turns_in_100_ns = (100 * TURNS).div_ceil(nanos.min().unwrap_or(1));
    let mut table = page.table("snapshot-own-work", ["Scans", "To `parking_lot::Mutex`"]);
    for (name, load) in [("1 call in 10", MOSTLY_UPDATES), ("1 call in 2", ALTERNATE)] {
        if table.wants(name) {
            let mut case = Case::new(load);
            (case.size, case.own_work) = ((8, 32), turns_in_100_ns);
            table.case(name, [to_fastest(8, &with_locks(case)[..2])?]);
        }
    }
    table.finish()
}

fn sizes(page: &Page) -> Fallible {
    let header = ["Slots", "Update", "Quiet scan", "Update one slot and scan"];
    let mut table = page.table("snapshot-sizes", header);
    let [locks, bounded, unbounded] = [with_locks, with_todc::<true>, with_todc::<false>];
    for (name, size, contenders) in [
        ("4 of 1 byte", (4, 1), locks),
        ("64 of 8 bytes", (64, 8), locks),
        ("8 of 32 bytes", (8, 32), locks),
        ("1,024 of 32 bytes", (1024, 32), locks),
        ("64 of 256 bytes", (64, 256), locks),
        ("4 of 1 byte, to todc-mem bounded", (4, 1), bounded),
        ("4 of 1 byte, to todc-mem unbounded", (4, 1), unbounded),
    ] {
        if table.wants(name) {
            let cells = [UPDATES, SCANS, ALTERNATE].map(|load| {
                let mut case = Case::new(load);
                case.size = size;
                to_fastest(1, &contenders(case))
            });
            table.case(name, Fallible::<Vec<_>>::from_iter(cells)?);
        }
    }
    table.finish()
}

fn idle_readers(page: &Page) -> Fallible {
    let mut table = page.table(
        "snapshot-idle-readers",
        ["Idle readers", "Update one slot and scan"],
    );
    for (name, count) in [("64", 64), ("1,024", 1024)] {
        if table.wants(name) {
            let case = |idle_readers| Case {
                idle_readers,
                ..Case::new(ALTERNATE)
            };
            let pair = [count, 0].map(|count| with_locks(case(count)).remove(0));
            table.case(name, [to_fastest(1, &pair)?]);
        }
    }
    table.finish()
}
