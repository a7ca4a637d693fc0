//! `Snapshot` where scans are frequent, so that most updates retire a value.

use std::hint::black_box;
use std::time::Instant;

use stallfree_benches::Contender::{self, Floor, ParkingLotMutex, Stallfree};
use stallfree_benches::{Case, Load, Spread, Target};

use crate::report::{Filter, Verdicts, rate, repeated};

const OWN_WORK_NANOS: f64 = 100.0;
/// Calls, or cycles, between looks at the clock.
const BATCH: u64 = 100;

/// A chain of multiplications, which touches no shared memory.
#[inline(never)]
fn work(turns: u64) {
    let turn = |state: u64, _| (state ^ state >> 29).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    black_box((0..turns).fold(black_box(1), turn));
}

fn turns_of_own_work() -> u64 {
    const TURNS: u64 = 100_000;
    let nanos = (0..20).map(|_| {
        let start = Instant::now();
        work(TURNS);
        start.elapsed().as_nanos() as f64
    });
    (OWN_WORK_NANOS * TURNS as f64 / nanos.fold(f64::INFINITY, f64::min)).ceil() as u64
}

/// Batches a second.
fn measure(contender: Contender, case: &Case, own_work: Option<u64>) -> f64 {
    let (batches, elapsed) = rate(&mut contender.actors(case), |actor| match own_work {
        Some(turns) => (0..BATCH).for_each(|_| {
            actor.step();
            work(turns);
        }),
        None => _ = actor.run(BATCH),
    });
    batches as f64 / elapsed.as_secs_f64()
}

pub(crate) fn run(filter: &Filter, verdicts: &mut Verdicts) {
    let own_work = Some(turns_of_own_work());
    let busy = |name, load, least| {
        (
            name,
            Case::new(load, 8, 8),
            own_work,
            ParkingLotMutex,
            least,
        )
    };
    let rewrite = Case::new(Load::Rewrite, 64, 1);
    for (name, case, own_work, peer, least) in [
        busy(
            "1 call in 10 a scan, 8 threads, 100 ns apart",
            Load::MostlyUpdates,
            1.2,
        ),
        busy(
            "1 call in 2 a scan, 8 threads, 100 ns apart",
            Load::Alternate,
            1.0,
        ),
        (
            "update 64 slots then scan, 1 thread",
            rewrite,
            None,
            Floor,
            0.25,
        ),
    ] {
        if filter.admits(name) {
            let [ours, theirs] = repeated([Stallfree, peer], |it| measure(it, &case, own_work));
            let ratio = Spread::of_ratios(&ours, &theirs).expect("there are repeats");
            verdicts.add(name, peer.name(), ratio, Target::AtLeast(least));
        }
    }
}
