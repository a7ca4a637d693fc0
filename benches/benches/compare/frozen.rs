//! The rate that the other threads keep while one is frozen inside an operation.
//!
//! Their rate "without it" is taken with that thread asleep outside the object. Against a run in
//! which it works, a freeze would free a core and end contention, and so look like a gain.

use std::thread;
use std::time::{Duration, Instant};

use stallfree_benches::{Actor, Batches, Contender, Fallible, WARM_UP};
use stallfree_stress::{Trial, Worker};

use crate::plan::Job;
use crate::results::{Metric, Samples};

/// A freeze can miss when the thread is hardly ever on a core.
const TRIES: usize = 5;

/// Both rates, for each freeze.
pub(crate) fn rates(job: &Job, contender: Contender) -> Fallible<Samples> {
    let asleep: fn(&mut dyn Actor) = |_| thread::sleep(Duration::from_millis(1));
    let mut samples = Samples::new();
    for _ in 0..job.freezes {
        for (metric, victim) in [
            (Metric::RateWithout, asleep),
            (Metric::RateFrozen, |actor| actor.step()),
        ] {
            samples.push((metric, rate(job, contender, victim)?));
        }
    }
    Ok(samples)
}

/// Operations a second by the others, while the first thread is frozen inside `victim`.
fn rate(job: &Job, contender: Contender, victim: fn(&mut dyn Actor)) -> Fallible<f64> {
    let length = job.window;
    let trial = Trial::new()
        .victims(0..1)
        .gap(WARM_UP..=WARM_UP)
        .patience(Duration::ZERO)
        .duration(length)
        .stall_until_end();
    let case = job.case;
    let body = move |mut actor: Box<dyn Actor>, worker: &Worker| {
        let cycle = case.cycle(worker.index());
        let mut progress = None;
        if worker.index() == 0 {
            while worker.running() {
                worker.operation(|| victim(&mut *actor));
            }
        } else {
            progress = during_stall(&mut *actor, worker, (cycle.updates + cycle.scans) as u64);
        }
        (progress, actor)
    };
    for _ in 0..TRIES {
        let report = trial.run(contender.actors(&case), body)?;
        if report.counts.stalls_inside_operation > 0 {
            let all = report
                .results
                .into_iter()
                .filter_map(|(progress, _)| progress)
                .reduce(Progress::and);
            return Ok(all.map_or(0.0, |all| {
                all.operations as f64 / (all.until - all.from).max(length).as_secs_f64()
            }));
        }
    }
    Err(format!("none of {TRIES} freezes landed inside an operation").into())
}

#[derive(Clone, Copy)]
struct Progress {
    operations: u64,
    from: Instant,
    until: Instant,
}

impl Progress {
    fn and(self, other: Self) -> Self {
        Self {
            operations: self.operations + other.operations,
            from: self.from.min(other.from),
            until: self.until.max(other.until),
        }
    }
}

/// The batches that began during the stall. A thread that is blocked throughout has none.
fn during_stall(
    actor: &mut dyn Actor,
    worker: &Worker,
    operations_in_cycle: u64,
) -> Option<Progress> {
    let (mut batches, mut progress) = (Batches::new(actor), None);
    while worker.running() {
        let (counts, from) = (worker.stall_in_progress(), batches.now);
        let operations = batches.run() * operations_in_cycle;
        if counts {
            let batch = Progress {
                operations,
                from,
                until: batches.now,
            };
            progress = Some(progress.map_or(batch, |earlier| batch.and(earlier)));
        }
    }
    progress
}
