//! `Snapshot` beside every peer, with and without frozen threads.

#![forbid(unsafe_code)]

use std::time::Instant;

use stallfree_bench::{Contender, Metric, Results, Row, Spread};
use stallfree_benches::snapshot::Load::{
    Alternate, MostlyScans, MostlyUpdates, OneOfEach, Readers, Rewrite, Writers,
};
use stallfree_benches::snapshot::{Case, Kind, Load, TODC_SLOTS, work};
use stallfree_benches::{Fallible, Page, THREADS, millions, repeats_of, times};

const FREEZES: u32 = 50;
/// From a scan that finds nothing changed to one that finds a change.
const SOLO_LOADS: [Load; 3] = [Writers, Readers, Alternate];
const SOLO_NAMES: [&str; 3] = ["Update", "Quiet scan", "Update one slot and scan"];

fn main() -> Fallible {
    Contender::serve(|(kind, case): (Kind, Case)| Ok(kind.contender(case)));
    let page = Page::open();
    [frozen, rates, own_work, sizes, todc, idle_readers]
        .into_iter()
        .try_for_each(|table| table(&page))
}

fn frozen(page: &Page) -> Fallible {
    let header = ["", "p50", "p99", "p99.99", "Worst", "p99.99 under stalls"];
    let silence = format!("Silence: mean / worst of {FREEZES}");
    let mut table = page.table("snapshot-latency", header.into_iter().chain([&*silence]));
    if cfg!(not(unix)) || !table.wants("") {
        return Ok(());
    }
    let object = "64 slots of 32 bytes, 90% updates";
    let contenders = Kind::GENERAL.map(|kind| kind.contender(Case::new(MostlyUpdates)));
    let bench = repeats_of(5, 50).threads(THREADS);
    let mut calls = bench.compare(object, &contenders)?;
    calls.append(bench.stalled(1).compare(object, &contenders)?);
    let bench = repeats_of(FREEZES, 10).threads(THREADS).without_latency();
    let freezes = (bench.stalled(1).long_stalls()).compare(object, &contenders)?;

    for kind in &Kind::GENERAL[..10] {
        let of = |results: &Results, stalled, metric: Metric| {
            let key = (kind.name(), 8, stalled);
            let wanted = |row: &&Row| (row.contender(), row.threads(), row.stalled()) == key;
            Vec::from_iter(
                results
                    .rows()
                    .iter()
                    .filter(wanted)
                    .map(|it| metric.text(it)),
            )
        };
        let latencies = [Metric::P50, Metric::P99, Metric::P9999, Metric::Worst];
        let mut cells = latencies.map(|it| of(&calls, 0, it).join(", ")).to_vec();
        cells.push(of(&calls, 1, Metric::P9999).join(", "));
        let silences = [Metric::MeanSilence, Metric::Silence];
        cells.push(silences.map(|it| of(&freezes, 1, it).remove(0)).join(" / "));
        table.case(kind.name(), cells);
    }
    page.plot(
        "silence",
        &freezes.svg_of(&[Metric::MeanSilence, Metric::Silence]),
    )?;
    page.plot("p9999", &calls.svg_of(&[Metric::P9999]))?;
    page.plot("throughput", &calls.svg_of(&[Metric::TotalRate]))?;
    table.finish()
}

/// Each contender's rows for updates and for scans.
fn measure(threads: usize, contenders: &[Contender<'_>]) -> Fallible<Vec<Vec<Row>>> {
    let bench = repeats_of(7, 10 + 5 * threads as u64).threads([threads]);
    let results = bench.without_latency().compare("snapshot", contenders)?;
    Ok(results.rows().chunks(2).map(<[_]>::to_vec).collect())
}

/// The first contender's rate over each other one's, and that one's own rate.
fn ratios(threads: usize, contenders: &[Contender<'_>]) -> Fallible<Vec<(Option<Spread>, f64)>> {
    let busiest = |rows: &Vec<Row>| {
        let row = &rows[usize::from(rows[1].rate() > rows[0].rate())];
        (row.ratio(), row.rate())
    };
    Ok(measure(threads, contenders)?[1..]
        .iter()
        .map(busiest)
        .collect())
}

fn rates(page: &Page) -> Fallible {
    let kinds = &Kind::GENERAL[..10];
    let names = kinds.iter().map(|kind| kind.name());
    let mut table = page.table("snapshot-rates", [""].into_iter().chain(names));
    for (name, load, threads) in [
        ("Update, 1 thread", Writers, 1),
        ("Update, 2 threads", Writers, 2),
        ("Quiet scan, 1 thread", Readers, 1),
        ("Update every slot and scan, 1 thread", Rewrite, 1),
        ("Writer beside reader: updates, scans", OneOfEach, 2),
        ("90% updates, 8 threads", MostlyUpdates, 8),
        ("10% updates, 8 threads", MostlyScans, 8),
    ] {
        if table.wants(name) {
            let contenders = Vec::from_iter(kinds.iter().map(|it| it.contender(Case::new(load))));
            let cell = |rows: Vec<Row>| match (load, rows[0].rate(), rows[1].rate()) {
                // A sum would let the cheaper operation hide the other.
                (OneOfEach, updates, scans) => [updates, scans].map(millions).join(", "),
                (_, updates, scans) => millions(updates + scans),
            };
            table.case(name, measure(threads, &contenders)?.into_iter().map(cell));
        }
    }
    table.transposed().finish()
}

/// The multiplications that take 100 ns.
fn turns_of_own_work() -> u64 {
    const TURNS: u64 = 100_000;
    let nanos = (0..20).map(|_| {
        let start = Instant::now();
        work(TURNS);
        start.elapsed().as_nanos() as u64
    });
    (100 * TURNS).div_ceil(nanos.min().unwrap_or(1))
}

fn own_work(page: &Page) -> Fallible {
    let mut table = page.table("snapshot-own-work", ["Scans", "To `parking_lot::Mutex`"]);
    for (name, load) in [("1 call in 10", MostlyUpdates), ("1 call in 2", Alternate)] {
        if table.wants(name) {
            let case = Case {
                slots: 8,
                own_work: turns_of_own_work(),
                ..Case::new(load)
            };
            let pair = [Kind::Stallfree, Kind::ParkingLotMutex].map(|it| it.contender(case));
            table.case(name, [times(ratios(8, &pair)?[0].0)]);
        }
    }
    table.finish()
}

/// For each solo load, our ratio to the fastest of `peers`.
fn solo(slots: usize, bytes: usize, peers: &[Kind]) -> Fallible<Vec<String>> {
    let cell = |load| {
        let case = Case {
            slots,
            bytes,
            ..Case::new(load)
        };
        let kinds = [Kind::Stallfree].iter().chain(peers);
        let all = ratios(1, &Vec::from_iter(kinds.map(|kind| kind.contender(case))))?;
        let fastest = all.into_iter().max_by(|a, b| a.1.total_cmp(&b.1));
        Ok(times(fastest.and_then(|(ratio, _)| ratio)))
    };
    SOLO_LOADS.into_iter().map(cell).collect()
}

fn sizes(page: &Page) -> Fallible {
    let mut table = page.table("snapshot-sizes", ["Slots"].into_iter().chain(SOLO_NAMES));
    for (name, slots, bytes) in [
        ("4 of 1 byte", 4, 1),
        ("64 of 8 bytes", 64, 8),
        ("8 of 32 bytes", 8, 32),
        ("1,024 of 32 bytes", 1024, 32),
        ("64 of 256 bytes", 64, 256),
    ] {
        if table.wants(name) {
            table.case(name, solo(slots, bytes, &Kind::GENERAL[1..6])?);
        }
    }
    table.finish()
}

fn todc(page: &Page) -> Fallible {
    let mut table = page.table("snapshot-todc", ["Peer"].into_iter().chain(SOLO_NAMES));
    for peer in [Kind::TodcBounded, Kind::TodcUnbounded] {
        if table.wants(peer.name()) {
            table.case(peer.name(), solo(TODC_SLOTS, 1, &[peer])?);
        }
    }
    table.finish()
}

fn idle_readers(page: &Page) -> Fallible {
    let header = ["Idle readers", SOLO_NAMES[0], SOLO_NAMES[2]];
    let mut table = page.table("snapshot-idle-readers", header);
    for (name, count) in [("64", 64), ("1,024", 1024)] {
        if table.wants(name) {
            let cell = |load| {
                let case = |idle_readers| Case {
                    idle_readers,
                    ..Case::new(load)
                };
                let pair = [count, 0].map(|it| Kind::Stallfree.contender(case(it)));
                ratios(1, &pair).map(|ratios| times(ratios[0].0))
            };
            table.case(name, [cell(Writers)?, cell(Alternate)?]);
        }
    }
    table.finish()
}
