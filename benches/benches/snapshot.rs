//! `Snapshot` beside a mutex, arc-swap and the floor, ending in a table of its targets.

#![forbid(unsafe_code)]

use std::time::Duration;

use criterion::{Criterion, Throughput};
use stallfree_benches::Contender::{
    self, ArcSwap, Floor, ParkingLotMutex, RelaxedFloor, Stallfree,
};
use stallfree_benches::Load::{self, Alternate, MostlyUpdates, Readers, Rewrite, Writers};
use stallfree_benches::{
    Case, Ledger, THREADS, Table, Target, figure, in_fresh_process, machine, race, serve_if_fresh,
    time,
};

const CONTENDERS: [Contender; 5] = [ParkingLotMutex, Stallfree, Floor, RelaxedFloor, ArcSwap];
const SLOTS: [usize; 2] = [8, 64];

/// A load, its threads, a peer, and the least ratio of our throughput to the peer's.
const TARGETS: [(Load, usize, Contender, f64); 8] = [
    (Writers, 1, ParkingLotMutex, 0.8),
    (Writers, 1, ArcSwap, 25.0),
    (Writers, 2, ParkingLotMutex, 2.5),
    (Writers, 2, ArcSwap, 50.0),
    (Readers, 1, Floor, 0.4),
    (Alternate, 1, Floor, 0.4),
    (Rewrite, 1, Floor, 0.4),
    (MostlyUpdates, 8, ArcSwap, 5.0),
];

fn cases() -> impl Iterator<Item = Case> {
    let sweeps = [Writers, Readers, MostlyUpdates]
        .into_iter()
        .flat_map(|load| THREADS.map(|threads| (load, threads)));
    sweeps
        .chain([(Alternate, 1), (Rewrite, 1)])
        .flat_map(|(load, threads)| SLOTS.map(|slots| Case::new(load, slots, threads)))
}

/// One iteration is one cycle of every thread.
fn bench(criterion: &mut Criterion, ledger: &mut Ledger, case: Case) {
    let key = case.to_string();
    let cycle = case.cycle(0);
    let operations = case.threads * (cycle.updates + cycle.scans);
    let mut group = criterion.benchmark_group(format!("snapshot/{key}"));
    group.throughput(Throughput::Elements(operations as u64));
    for contender in CONTENDERS {
        ledger.bench(&mut group, &key, contender.name(), |cycles| {
            let request = (contender, case, cycles);
            if contender.uses_arc_swap() {
                in_fresh_process(&request).expect("the benchmark can start itself")
            } else {
                time_cycles(request)
            }
        });
    }
}

fn time_cycles((contender, case, cycles): (Contender, Case, u64)) -> Duration {
    race(&mut contender.actors(&case), |_, actor| {
        actor.run(cycles);
    })
}

fn cycle_nanos(ledger: &Ledger, case: Case, contender: Contender) -> Option<f64> {
    Some(ledger.nanos(&case.to_string(), contender.name())? / case.threads as f64)
}

fn times(ledger: &Ledger) -> String {
    let mut table = Table::new(["case"].into_iter().chain(CONTENDERS.map(Contender::name)));
    for case in cases() {
        let nanos = CONTENDERS.map(|contender| cycle_nanos(ledger, case, contender));
        if nanos.iter().any(Option::is_some) {
            let cells = nanos.map(|nanos| nanos.map_or(String::new(), time));
            table.row([case.to_string()].into_iter().chain(cells));
        }
    }
    table.section(
        "Snapshot: time for one cycle",
        "Elapsed time over the cycles of all threads. A cycle of 90% updates is nine updates and a scan.",
    )
}

fn targets(ledger: &Ledger) -> String {
    let mut table = Table::new(["case", "against", "measured", "target", "verdict"]);
    for (load, threads, peer, least) in TARGETS {
        for case in SLOTS.map(|slots| Case::new(load, slots, threads)) {
            if let [Some(ours), Some(theirs)] =
                [Stallfree, peer].map(|c| cycle_nanos(ledger, case, c))
            {
                let (ratio, target) = (theirs / ours, Target::AtLeast(least));
                let measured = format!("{}×", figure(ratio));
                table.row([
                    &case.to_string(),
                    peer.name(),
                    &measured,
                    &target.to_string(),
                    target.verdict(ratio),
                ]);
            }
        }
    }
    let note = format!(
        "Our throughput over the peer's, in this run ({}).",
        machine()
    );
    table.section("Snapshot: targets", &note)
}

fn main() {
    serve_if_fresh(time_cycles);
    let (mut criterion, mut ledger) = (stallfree_benches::criterion(), Ledger::default());
    cases().for_each(|case| bench(&mut criterion, &mut ledger, case));
    criterion.final_summary();
    print!("{}{}", times(&ledger), targets(&ledger));
}
