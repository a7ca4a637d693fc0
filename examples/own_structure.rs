//! Stalls injected into a structure of your own: here, a pool of 64 ids in one atomic word.
//!
//! The trial freezes threads at arbitrary instructions. Your assertions check safety meanwhile, and
//! the report says whether a frozen thread ever kept another from working. Put the word behind a
//! `Mutex` and `blocked_stalls` is no longer 0, and the report names the line of the lock.
//!
//! `take` says `None` only when all ids are out. If it could also say "busy", as `try_lock` does, it
//! would belong in `worker.attempt`, which counts only success as progress.

#![forbid(unsafe_code)]

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::time::Duration;

use stallfree_stress::{Allocator, Error, Trial};

// Keeps freezes out of the allocator, whose locks would be blamed on your code.
#[global_allocator]
static ALLOCATOR: Allocator = Allocator::system();

#[derive(Default)]
struct IdPool(AtomicU64);

impl IdPool {
    fn take(&self) -> Option<usize> {
        let set_lowest_clear_bit = |used: u64| Some(used | used.checked_add(1)?);
        // Pairs with the release in `give_back`.
        let before = self
            .0
            .try_update(Acquire, Relaxed, set_lowest_clear_bit)
            .ok()?;
        Some(before.trailing_ones() as usize)
    }

    fn give_back(&self, id: usize) {
        self.0.fetch_and(!(1 << id), Release);
    }
}

fn main() -> Result<(), Error> {
    if cfg!(not(unix)) {
        println!("{}", Error::Unavailable);
        return Ok(());
    }
    let pool = IdPool::default();
    let in_use = [const { AtomicBool::new(false) }; 64];

    let trial = Trial::new()
        .guided()
        .stalled(2)
        .duration(Duration::from_millis(300))
        .seed(1);
    let report = trial.run(0..4, move |_, worker| {
        while worker.running() {
            let id = worker
                .operation(|| pool.take())
                .expect("4 threads cannot use up 64 ids");
            assert!(
                !in_use[id].swap(true, Relaxed),
                "id {id} was given out twice"
            );
            in_use[id].store(false, Relaxed);
            worker.operation(|| pool.give_back(id));
        }
    })?; // A panic, a hang, or a trial that tested no stall comes back as an error.

    for blockage in &report.blockages {
        println!("{blockage}");
    }
    assert!(report.counts.stalls_inside_operation > report.counts.unjudged_stalls);
    assert_eq!(report.counts.blocked_stalls, 0);
    println!("{} places, {:#?}", report.places, report.counts);
    Ok(())
}
