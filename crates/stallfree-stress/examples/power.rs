//! How often a trial catches a lock that only some calls take, plain and guided.
//!
//! ```text
//! cargo run --release -p stallfree-stress --example power [TRIALS]
//! ```
//!
//! A trial ends when it has caught the lock.

use std::error::Error;
use std::hint::black_box;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use stallfree_stress::Trial;

const DURATION: Duration = Duration::from_secs(3);
/// The default of 5 s would only make each catch take longer.
const PATIENCE: Duration = Duration::from_millis(50);

#[derive(Clone, Copy)]
enum Lock {
    /// One call in so many does its work under a mutex.
    OneIn(u64),
    /// Every call holds a spin lock for a few instructions, between two long loops.
    Window,
    Never,
}

fn work(steps: u32) {
    (0..steps).for_each(|step| _ = black_box(step));
}

/// How long the trial took to block a thread, if it did.
fn catch(trial: &Trial, threads: usize, lock: Lock) -> Result<Option<Duration>, Box<dyn Error>> {
    let (mutex, flag, count) = (Mutex::new(()), AtomicBool::new(false), AtomicU64::new(0));
    let start = Instant::now();
    let ended = Arc::new(Mutex::new(DURATION));
    let theirs = ended.clone();
    let report = trial.run(0..threads, move |_, worker| {
        // Time is read only on a path that waited, so it does not widen the lock.
        let waited = |since: Instant| {
            if since.elapsed() >= PATIENCE && worker.running() {
                worker.request_stop();
                let mut ended = theirs.lock().expect("no holder panics");
                *ended = since.duration_since(start).min(*ended);
            }
        };
        for call in (1_u64..).take_while(|_| worker.running()) {
            let mut since = None;
            let mut wait = || *since.get_or_insert_with(Instant::now);
            worker.operation(|| match lock {
                Lock::OneIn(calls) => {
                    let _guard = call
                        .is_multiple_of(calls)
                        .then(|| (mutex.try_lock().ok()).or_else(|| (wait(), mutex.lock().ok()).1));
                    work(100);
                }
                Lock::Window => {
                    work(1000);
                    while flag.swap(true, Acquire) {
                        wait();
                    }
                    count.store(count.load(Relaxed) + 1, Relaxed);
                    flag.store(false, Release);
                    work(1000);
                }
                Lock::Never => work(100),
            });
            since.map(waited);
        }
    })?;
    let ended = *ended.lock().expect("no holder panics");
    Ok((report.counts.blocked_stalls > 0).then_some(ended))
}

/// One cell of the table.
fn cell(trial: Trial, threads: usize, lock: Lock, trials: u64) -> Result<String, Box<dyn Error>> {
    let mut times = Vec::new();
    for seed in 0..trials {
        times.extend(catch(&trial.clone().seed(seed), threads, lock)?);
    }
    times.sort();
    let caught = format!("{} of {trials}", times.len());
    Ok(match times.get(times.len() / 2) {
        Some(median) => format!("{caught}, after {:.2} s", median.as_secs_f64()),
        None => caught,
    })
}

fn main() -> Result<(), Box<dyn Error>> {
    let trials = std::env::args().nth(1).map_or(Ok(20), |word| word.parse());
    let trials: u64 = trials.map_err(|error| format!("usage: power [TRIALS]: {error}"))?;
    let trial = Trial::new().duration(DURATION).patience(PATIENCE);
    // A trial that finds nothing takes its whole time, so there are fewer of those.
    let few = trials.div_ceil(10);
    println!("| The lock | Threads | Plain trials that reported it | Guided trials that did |");
    println!("|---|---|---|---|");
    for (name, threads, lock, plain, guided) in [
        ("every call takes it", 2, Lock::OneIn(1), trials, trials),
        (
            "1 call in 100 takes it",
            2,
            Lock::OneIn(100),
            trials,
            trials,
        ),
        (
            "1 call in 10,000 takes it",
            2,
            Lock::OneIn(10_000),
            trials,
            trials,
        ),
        (
            "a few instructions in a call of thousands",
            2,
            Lock::Window,
            trials.div_ceil(2),
            trials,
        ),
        ("there is none", 2, Lock::Never, few, few),
        ("there is none", 8, Lock::Never, few, few),
    ] {
        let plain = cell(trial.clone(), threads, lock, plain)?;
        let guided = cell(trial.clone().guided(), threads, lock, guided)?;
        println!("| {name} | {threads} | {plain} | {guided} |");
    }
    Ok(())
}
