//! What the tests of the injector share.

use std::hint::black_box;
use std::time::Duration;

use stallfree_stress::{Counts, Report, Trial, Worker};

pub(crate) fn brief() -> Trial {
    Trial::new()
        .duration(Duration::from_millis(100))
        .patience(Duration::from_secs(30))
}

pub(crate) fn busy() {
    (0..500).for_each(|step| _ = black_box(step));
}

pub(crate) fn repeat(worker: &Worker, operation: impl Fn()) {
    while worker.running() {
        worker.operation(&operation);
    }
}

/// Sums short trials until `enough`, so that a slow machine only takes longer.
pub(crate) fn sum_until(enough: impl Fn(&Counts) -> bool, run: impl Fn(Trial) -> Counts) -> Counts {
    let mut counts = Counts::default();
    for seed in 0..300 {
        counts += run(brief().seed(seed));
        if enough(&counts) {
            return counts;
        }
    }
    panic!("never enough: {counts:?}");
}

/// Repeats ever longer trials until one is `enough`, so that a slow machine only takes longer.
pub(crate) fn report_with(
    enough: impl Fn(&Report<()>) -> bool,
    run: impl Fn(Trial) -> Report<()>,
) -> Report<()> {
    let trial = |seed| {
        brief()
            .seed(seed)
            .duration(Duration::from_millis(60 << seed.min(6)))
    };
    let mut reports = (0..40).map(|seed| run(trial(seed)));
    reports.find(enough).expect("some trial is enough")
}
