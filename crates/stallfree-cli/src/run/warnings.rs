//! The flags that were given and can have no effect, each with the reason.

use stallfree_sim::{Options, Setting};

use super::arguments::{Arguments, SchedulerArg};
use crate::contention::ContentionArg;

pub(super) fn of(arguments: &Arguments, options: &Options) -> impl Iterator<Item = String> {
    let (choice, model) = (&arguments.choice, options.model());
    let lacks =
        |setting, reason: &str| (!model.heeds(setting)).then(|| format!("{model} {reason}"));
    let nobody_stalled = (choice.stalled == 0).then(|| "nobody is --stalled".to_owned());
    let unseeded = nothing_is_seeded(arguments, options)
        .then(|| "nothing in this run is drawn from the seed".to_owned());
    let ignores_k =
        model.runs_directly() && !model.k_bounds_stalls() && !choice.protocol.bounds_values();
    let same_complex = arguments.contention == Some(ContentionArg::SameCarrier) && choice.n <= 3;
    let flags = [
        (
            "-k",
            choice.k.is_some(),
            ignores_k.then(|| format!("neither this protocol nor {model} has a k")),
        ),
        ("--in-windows", arguments.in_windows, nobody_stalled.clone()),
        ("--wake", arguments.wake, nobody_stalled),
        ("--seed", arguments.seed.is_some(), unseeded.clone()),
        ("--seeds", arguments.seeds.is_some(), unseeded),
        (
            "--scheduler",
            arguments.scheduler.is_some(),
            lacks(Setting::Scheduler, "has an adversary that orders all steps"),
        ),
        (
            "--selection",
            arguments.selection.is_some(),
            lacks(Setting::Selection, "has no choice of selection"),
        ),
        (
            "--contention",
            arguments.contention.is_some(),
            lacks(Setting::Schedule, "has no adversary that picks facets")
                .or(same_complex.then(|| "both give the same R_k up to n = 3".to_owned())),
        ),
        (
            "--adversarial",
            arguments.adversarial,
            why_no_adversary(arguments, options),
        ),
    ];
    flags.into_iter().filter_map(|(flag, given, reason)| {
        let reason = reason.filter(|_| given)?;
        Some(format!("{flag} has no effect, because {reason}"))
    })
}

fn why_no_adversary(arguments: &Arguments, options: &Options) -> Option<String> {
    let model = options.model();
    if !model.heeds(Setting::AdversarialObjects) {
        Some(format!("{model} uses no real k-set object"))
    } else if model.runs_directly() && !arguments.choice.protocol.proposes() {
        Some("this protocol proposes to no k-set object".to_owned())
    } else {
        (options.k() == 1).then(|| "with k = 1 an object has no choice of answer".to_owned())
    }
}

fn nothing_is_seeded(arguments: &Arguments, options: &Options) -> bool {
    let model = options.model();
    let by_model = model.heeds(Setting::Seed) && arguments.schedule.is_none();
    let by_scheduler =
        model.heeds(Setting::Scheduler) && arguments.scheduler() != SchedulerArg::RoundRobin;
    let by_objects = arguments.adversarial && why_no_adversary(arguments, options).is_none();
    !(by_model || by_scheduler || by_objects || arguments.choice.stalled > 0)
}
