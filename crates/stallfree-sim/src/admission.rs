//! Refuses, before a run, what its model cannot do.

use std::str::FromStr;

use stallfree::MAX_PROCESSES;
use stallfree_topology::Contention;
use stallfree_topology::text::counted;

use crate::facts::Fairness;
use crate::{Error, Model, Needs, Options, Selection, Setting};

impl FromStr for Model {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        Self::ALL
            .iter()
            .copied()
            .find(|model| model.name() == name)
            .ok_or_else(|| {
                let names: Vec<_> = Self::ALL.iter().map(|model| model.name()).collect();
                Error::options(format!(
                    "no model is called {name:?}; try {}",
                    names.join(", ")
                ))
            })
    }
}

/// Refuses options that are out of range or contradict each other.
pub(crate) fn validate(options: &Options) -> Result<(), Error> {
    let objection = wrong_size(options).or_else(|| wrong_setting(options));
    objection.map_or(Ok(()), |reason| Err(Error::options(reason)))
}

fn wrong_size(options: &Options) -> Option<String> {
    let Options {
        model,
        n,
        k,
        stalled,
        ..
    } = *options;
    let (max_n, why) = model.facts().max_n;
    let threads = options.threads();
    Some(if !(1..=MAX_PROCESSES).contains(&n) {
        format!("n must be from 1 to {MAX_PROCESSES}, but is {n}")
    } else if !(1..=n).contains(&k) {
        format!("k must be from 1 to n = {n}, but is {k}")
    } else if stalled >= threads {
        let size = if threads == n { "n" } else { "k" };
        format!(
            "{model} runs on {size} = {} and one must keep running, \
             so {stalled} cannot be stalled",
            counted(threads, "thread")
        )
    } else if n > max_n {
        format!("{model} runs at most {max_n} processes, because {why}, but n is {n}")
    } else if options.budget == 0 {
        "the step budget must be at least 1".to_owned()
    } else {
        return None;
    })
}

fn wrong_setting(options: &Options) -> Option<String> {
    let model = options.model;
    let has_adversary = model.heeds(Setting::Schedule);
    let same_carrier = options.contention != Contention::default();
    Some(
        if options.selection != Selection::default() && !model.heeds(Setting::Selection) {
            format!("only extended-bg has a choice of selection, and the model is {model}")
        } else if options.schedule.is_some() && !has_adversary {
            format!("only rk follows a schedule, and the model is {model}")
        } else if same_carrier && !has_adversary {
            format!("only rk has a choice of contention, and the model is {model}")
        } else if options.stalled > 0 && options.wake && has_adversary {
            format!(
                "in the model {model} a stalled process misses rounds, and so cannot wake; \
                 put a slow one last in a schedule, or use tower"
            )
        } else if options.stalled > 0 && same_carrier {
            "under same-carrier nobody can be stalled, because a facet without one of its \
             processes may lie outside R_k"
                .to_owned()
        } else {
            return None;
        },
    )
}

/// Refuses a protocol that needs more than the model offers.
pub(crate) fn admit(options: &Options, needs: Needs) -> Result<(), Error> {
    let model = options.model;
    if needs.set_objects && !model.facts().offers_set_objects {
        return Err(Error::no_set_objects(model));
    }
    let active = options.concurrency();
    if let Some(limit) = needs.concurrency.filter(|&limit| limit < active) {
        let reason = format!(
            "it is right only in {limit}-concurrent runs, and here {active} processes can be \
             active at once"
        );
        return Err(Error::unsupported(model, reason));
    }
    let running = running_together(options);
    if needs.quorum > running {
        let lack = match (running, options.stalled) {
            (1, 0) => "this model may run one alone".to_owned(),
            (_, 0) => format!("this model may run only {running} of them"),
            (_, stalled) => format!("with {stalled} stalled this model may run only {running}"),
        };
        let reason = format!("it waits for {} processes, and {lack}", needs.quorum);
        return Err(Error::unsupported(model, reason));
    }
    Ok(())
}

/// How many processes are sure to take steps even if none of them decides.
fn running_together(options: &Options) -> usize {
    match options.model.facts().fairness {
        Fairness::AllButStalled => options.n - options.stalled,
        Fairness::InsideGate => options.k.saturating_sub(options.stalled).max(1),
        Fairness::BySelection if options.selection == Selection::BreadthFirst => options.n,
        Fairness::BySelection | Fairness::One => 1,
    }
}
