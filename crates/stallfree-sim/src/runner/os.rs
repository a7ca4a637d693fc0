//! The scheduler that gives each seat an OS thread.
//!
//! Under `cfg(loom)` that is a loom thread. Under `cfg(stallfree_shuttle)`, which only the
//! workspace's own tests set, it is a shuttle task.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

cfg_select! {
    loom => { use loom::thread; }
    stallfree_shuttle => { use shuttle::thread; }
    _ => { use std::thread; }
}

use rand::{RngExt, SeedableRng};

use super::Rng;
use super::control::Halt;
use super::seat::{Seat, Turn};
use crate::Error;

/// loom and shuttle choose the schedule themselves, and could not see the start line.
const SHAKE: bool = !cfg!(any(loom, stallfree_shuttle));

/// Protocols run on these stacks, and loom's default is tiny.
const STACK_SIZE: usize = if cfg!(loom) { 1 << 15 } else { 2 << 20 };

pub(super) fn run(seats: Vec<Seat>, rng: &mut Rng) -> Result<Vec<Seat>, Error> {
    let absent = Arc::new(AtomicUsize::new(seats.len()));
    let mut threads = Vec::new();
    let mut failure = None;
    for mut seat in seats {
        let (absent, control) = (Arc::clone(&absent), Arc::clone(&seat.control));
        let rng = Rng::seed_from_u64(rng.random());
        let body = move || {
            let result = catch_unwind(AssertUnwindSafe(|| drive(&mut seat, &absent, rng)));
            if !matches!(result, Ok(Ok(()))) {
                seat.control.halt(Halt::Failure);
            }
            result.map(|result| result.map(|()| seat))
        };
        match thread::Builder::new().stack_size(STACK_SIZE).spawn(body) {
            Ok(thread) => threads.push(thread),
            Err(error) => {
                control.halt(Halt::Failure);
                failure = Some(Error::Spawn(error));
                break;
            }
        }
    }
    // Join all before unwinding, so that no thread outlives the run.
    let results: Vec<_> = threads
        .into_iter()
        .map(|thread| thread.join().flatten())
        .collect();
    let results: Result<Vec<_>, _> = results.into_iter().collect();
    let seats = results
        .unwrap_or_else(|panic| resume_unwind(panic))
        .into_iter()
        .collect();
    failure.map_or(seats, Err)
}

fn drive(seat: &mut Seat, absent: &AtomicUsize, mut rng: Rng) -> Result<(), Error> {
    // Most runs are shorter than a spawn, so the threads would not meet without a start line.
    // It publishes no data.
    absent.fetch_sub(1, Relaxed);
    if !seat.can_run() {
        return Ok(());
    }
    while SHAKE && absent.load(Relaxed) > 0 && !seat.control.halted() {
        thread::yield_now();
    }
    // They are shorter than a time slice too, so each thread gives up its core at seeded steps,
    // often at first and then ever more rarely.
    let mut next_yield = rng.random_range(0..=2);
    loop {
        if SHAKE && seat.steps >= next_yield {
            next_yield = seat.steps + rng.random_range(1..=4 + seat.steps / 4);
            thread::yield_now();
        }
        match seat.turn()? {
            Turn::Taken => {}
            Turn::Yield => thread::yield_now(),
            Turn::Over => return Ok(()),
        }
    }
}
