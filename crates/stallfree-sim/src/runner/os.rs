//! The scheduler that gives each thread of a model an OS thread.
//!
//! Under `cfg(loom)` that is a loom thread. Under `cfg(stallfree_shuttle)`, which only the
//! workspace's own tests set, it is a shuttle task.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

cfg_select! {
    loom => { use loom::thread as os; }
    stallfree_shuttle => { use shuttle::thread as os; }
    _ => { use std::thread as os; }
}

use rand::{RngExt, SeedableRng};

use super::Rng;
use super::control::Halt;
use super::thread::{Thread, Turn};
use crate::Error;

/// loom and shuttle choose the schedule themselves, and could not see a wait for the others to start.
const ADDS_YIELDS: bool = !cfg!(any(loom, stallfree_shuttle));

/// Protocols run on these stacks, and loom's default is tiny.
const STACK_SIZE: usize = if cfg!(loom) { 1 << 15 } else { 2 << 20 };

pub(super) fn run(threads: Vec<Thread>, rng: &mut Rng) -> Result<Vec<Thread>, Error> {
    let unstarted = Arc::new(AtomicUsize::new(threads.len()));
    let mut spawned = Vec::new();
    let mut failure = None;
    for mut thread in threads {
        let (unstarted, control) = (Arc::clone(&unstarted), Arc::clone(&thread.control));
        let rng = Rng::seed_from_u64(rng.random());
        let body = move || {
            let result = catch_unwind(AssertUnwindSafe(|| drive(&mut thread, &unstarted, rng)));
            if !matches!(result, Ok(Ok(()))) {
                thread.control.halt(Halt::Failure);
            }
            result.map(|result| result.map(|()| thread))
        };
        match os::Builder::new().stack_size(STACK_SIZE).spawn(body) {
            Ok(handle) => spawned.push(handle),
            Err(error) => {
                control.halt(Halt::Failure);
                failure = Some(Error::Spawn(error));
                break;
            }
        }
    }
    // Join all before unwinding, so that no thread outlives the run.
    let results: Vec<_> = spawned.into_iter().map(|it| it.join().flatten()).collect();
    let unwind = |result: Result<_, _>| result.unwrap_or_else(|panic| resume_unwind(panic));
    let results: Vec<_> = results.into_iter().map(unwind).collect();
    failure.map_or(results.into_iter().collect(), Err)
}

fn drive(thread: &mut Thread, unstarted: &AtomicUsize, mut rng: Rng) -> Result<(), Error> {
    // Most runs are shorter than a spawn, so the threads would not meet unless each waited
    // for all to start. The count publishes no data.
    unstarted.fetch_sub(1, Relaxed);
    if !thread.can_run() {
        return Ok(());
    }
    while ADDS_YIELDS && unstarted.load(Relaxed) > 0 && !thread.control.halted() {
        os::yield_now();
    }
    // They are shorter than a time slice too, so each thread gives up its core at seeded steps,
    // often at first and then ever more rarely.
    let mut next_yield = rng.random_range(0..=2);
    loop {
        if ADDS_YIELDS && thread.steps >= next_yield {
            next_yield = thread.steps + rng.random_range(1..=4 + thread.steps / 4);
            os::yield_now();
        }
        match thread.turn()? {
            Turn::Taken => {}
            Turn::Yield => os::yield_now(),
            Turn::Over => return Ok(()),
        }
    }
}
