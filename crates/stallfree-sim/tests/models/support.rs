//! What the test modules share.

use stallfree_sim::{Model, Options, Report, Scheduler, Task};

/// A run that replays from its seed, with its history.
pub(crate) fn recorded(model: Model, n: usize, k: usize, seed: u64) -> Options {
    Options::new(model, n, k)
        .with_seed(seed)
        .with_scheduler(Scheduler::Seeded)
        .with_history(true)
}

/// Goes through every combination of the switches in eight seeds.
pub(crate) fn with_switches(options: Options, seed: u64) -> Options {
    options
        .with_adversarial_objects(seed.is_multiple_of(2))
        .with_stalls_in_windows(seed % 4 < 2)
        .with_wake(seed % 8 < 4)
}

/// Every (n, k) up to this n.
pub(crate) fn sizes_up_to(n: usize) -> impl Iterator<Item = (usize, usize)> + Clone {
    (1..=n).flat_map(|n| (1..=n).map(move |k| (n, k)))
}

/// Passes on a report that is valid. A failure prints the options, which replay it.
#[track_caller]
pub(crate) fn valid<P: Task>(report: Report<P>) -> Report<P> {
    if let Err(violation) = report.check() {
        panic!("{violation}\n{report:?}\n{}", std::any::type_name::<P>());
    }
    report
}
