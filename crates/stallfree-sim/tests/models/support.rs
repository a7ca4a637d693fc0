//! What the test modules share.

use std::any::type_name;

use stallfree_sim::{Error, Model, Options, Scheduler, Task};

use crate::erased::{AnyReport, run_task};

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

/// The report of a run that must be valid if the model accepts it. A failure prints the options,
/// which replay it.
#[track_caller]
pub(crate) fn try_checked<P: Task>(
    options: &Options,
    process: impl FnMut(usize) -> P,
) -> Result<AnyReport, Error> {
    let report = run_task(options, process)?;
    if let Err(violation) = report.check() {
        panic!("{violation}\n{report:?}\n{}", type_name::<P>());
    }
    Ok(report)
}

/// The same for a run that the model must accept.
#[track_caller]
pub(crate) fn checked<P: Task>(options: &Options, process: impl FnMut(usize) -> P) -> AnyReport {
    try_checked(options, process).unwrap()
}
