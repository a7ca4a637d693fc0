//! How long the other threads go without finishing an operation while one is frozen.
//!
//! A percentile of calls hides this: a thread that is held up makes one slow call, among millions
//! of quick ones. The silence is that of all the others together, since any one of them also
//! pauses whenever it has no core.

use std::ops::Range;
use std::time::{Duration, Instant};

use stallfree_benches::{Actor, Batches, Contender, WARM_UP};
use stallfree_stress::{Error, Trial, Worker};

use crate::plan::{FREEZE, Job};
use crate::results::{Metric, Samples};

/// Shorter pauses are not recorded, so a silence counts as at least this long.
const RESOLUTION: Duration = Duration::from_micros(10);
/// Long enough that a freeze seldom lands in the clock, where it would find no lock held.
const BATCH: Duration = Duration::from_micros(2);

type Pause = Range<Instant>;

/// The longest silence in each freeze, which falls at any instruction.
pub(crate) fn longest(job: &Job, contender: Contender) -> Result<Samples, Error> {
    let trial = Trial::new()
        .victims(0..1)
        .gap(WARM_UP..=WARM_UP)
        .patience(Duration::ZERO)
        .duration(FREEZE)
        .stall_until_end();
    let one_freeze = |_| {
        let begun = Instant::now();
        let report = trial.run(contender.actors(&job.case), move |mut actor, worker| {
            (
                worker.operation(|| pauses(&mut *actor, worker, begun)),
                actor,
            )
        })?;
        let mut threads = report.results.into_iter().map(|(pauses, _)| pauses);
        let frozen = threads.next().into_iter().flatten().max_by_key(length);
        let silences = threads.fold(Vec::from_iter(frozen), |all, one| overlaps(&all, &one));
        let longest = silences.iter().map(length).fold(RESOLUTION, Duration::max);
        Ok((Metric::Silence, longest.as_nanos() as f64))
    };
    (0..job.freezes).map(one_freeze).collect()
}

fn pauses(actor: &mut dyn Actor, worker: &Worker, begun: Instant) -> Vec<Pause> {
    let mut pauses = Vec::with_capacity(4096);
    let mut batches = Batches::lasting(BATCH, actor);
    if worker.index() != 0 {
        // Until it first gets a core, a thread finishes nothing.
        pauses.push(begun..batches.now);
    }
    while worker.running() {
        let start = batches.now;
        batches.run();
        if batches.now - start > RESOLUTION {
            pauses.push(start..batches.now);
        }
    }
    pauses
}

fn length(pause: &Pause) -> Duration {
    pause.end - pause.start
}

/// The times that lie in a pause of both.
fn overlaps(these: &[Pause], those: &[Pause]) -> Vec<Pause> {
    let pairs = these.iter().flat_map(|a| those.iter().map(move |b| (a, b)));
    pairs
        .map(|(a, b)| a.start.max(b.start)..a.end.min(b.end))
        .filter(|both| !both.is_empty())
        .collect()
}
