//! The models: what each offers a protocol, and which threads it starts.

use std::fmt;
use std::str::FromStr;

use crate::runner::execute;
use crate::{Error, Needs, Options, Protocol, Report, Selection};
use crate::{bg, direct, gated, k_concurrency, machines, rk};

/// A way to run a [`Protocol`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Model {
    /// One thread for each of n processes, with a snapshot and k-set objects.
    Threads,
    /// The same behind a gate that admits k. It blocks once k threads are frozen inside.
    KConcurrent,
    /// k = t + 1 simulators run n processes. A frozen simulator blocks at most one of them.
    Bg,
    /// The same with abort, so a process that a frozen simulator blocks is freed. Simulators that
    /// keep aborting each other can starve: one that runs alone for long enough finishes all.
    ExtendedBg,
    /// Algorithm 1: n threads with k-set objects run k processes. With ℓ threads taking steps,
    /// one of the first ℓ processes advances or has decided; all advance while one thread runs alone.
    KMachines,
    /// Depth-first extended BG on the k machines of Algorithm 1. Each of n threads that keeps
    /// running gets its own output from a k-concurrent run, however many others are frozen.
    KSetToKConcurrent,
    /// Algorithm 2 on rounds of R_k that an adversary picks, by the seed or by a
    /// [schedule](Options::with_schedule). It runs on the calling thread. Decided processes
    /// keep taking rounds, and a stalled one takes no more.
    Rk,
    /// Algorithm 2 on n threads, with rounds of R_k from two immediate snapshots behind the gate.
    /// It blocks once k threads are frozen inside.
    RkGate,
    /// Algorithm 2 on n threads, with each round of R_k built from k-set objects as in
    /// [`Self::KSetToKConcurrent`]. Each thread that keeps running decides. n is at most 32.
    Tower,
}

impl Model {
    /// Every model.
    pub const ALL: &[Self] = &[
        Self::Threads,
        Self::KConcurrent,
        Self::Bg,
        Self::ExtendedBg,
        Self::KMachines,
        Self::KSetToKConcurrent,
        Self::Rk,
        Self::RkGate,
        Self::Tower,
    ];

    /// The name that [`Display`](fmt::Display) prints and [`FromStr`] accepts.
    #[must_use]
    pub fn name(self) -> &'static str {
        match self {
            Self::Threads => "threads",
            Self::KConcurrent => "k-concurrent",
            Self::Bg => "bg",
            Self::ExtendedBg => "extended-bg",
            Self::KMachines => "k-machines",
            Self::KSetToKConcurrent => "k-set-to-k-concurrent",
            Self::Rk => "rk",
            Self::RkGate => "rk-gate",
            Self::Tower => "tower",
        }
    }

    /// What it is, in a line.
    #[must_use]
    pub fn summary(self) -> &'static str {
        match self {
            Self::Threads => "One thread per process, with a snapshot and k-set objects",
            Self::KConcurrent => "The same behind a gate that admits k; k frozen inside block it",
            Self::Bg => "k = t + 1 simulators run n processes; a frozen one blocks at most one",
            Self::ExtendedBg => "The same with abort, which frees a blocked process",
            Self::KMachines => "Algorithm 1: n threads with k-set objects run k processes",
            Self::KSetToKConcurrent => "A k-concurrent run from k-set objects, with no lock",
            Self::Rk => "Algorithm 2 on rounds of R_k that a seed or a schedule file picks",
            Self::RkGate => "Algorithm 2 on rounds from the gate; k frozen inside block it",
            Self::Tower => "Algorithm 2 on rounds from k-set objects, with no lock",
        }
    }

    /// Whether the protocol's processes can propose to k-set objects.
    pub(crate) fn offers_set_objects(self) -> bool {
        matches!(self, Self::Threads | Self::KConcurrent) || self.has_rk_rounds()
    }

    /// Whether Algorithm 2 runs the protocol.
    pub(crate) fn has_rk_rounds(self) -> bool {
        matches!(self, Self::Rk | Self::RkGate | Self::Tower)
    }

    /// Whether the threads serve all processes, and not each its own.
    pub(crate) fn pools_outputs(self) -> bool {
        matches!(self, Self::Bg | Self::ExtendedBg | Self::KMachines)
    }
}

impl fmt::Display for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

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

/// Runs a protocol, with `process(p)` as the initial state of process `p`.
///
/// A run that was cut short is still `Ok`, so that its history can be read. Call
/// [`Report::check`] or [`Report::check_run`] for the verdict.
///
/// # Errors
///
/// The options are out of range, the model lacks what the protocol [needs](Protocol::needs), or
/// a process misuses a k-set object.
///
/// # Panics
///
/// A panic in the protocol stops every thread and then resumes here.
pub fn run<P: Protocol>(
    options: &Options,
    process: impl FnMut(usize) -> P,
) -> Result<Report<P>, Error> {
    options.validate()?;
    let inputs: Vec<P> = (0..options.processes()).map(process).collect();
    inputs
        .iter()
        .try_for_each(|input| admit(options, input.needs()))?;
    match options.model {
        Model::Threads => execute(direct::threads(&inputs, options)?, inputs, options),
        Model::KConcurrent => execute(gated::threads(&inputs, options)?, inputs, options),
        Model::Bg | Model::ExtendedBg => execute(bg::threads(&inputs, options)?, inputs, options),
        Model::KMachines => execute(machines::threads(&inputs, options)?, inputs, options),
        Model::KSetToKConcurrent => {
            execute(k_concurrency::threads(&inputs, options)?, inputs, options)
        }
        Model::Rk | Model::RkGate | Model::Tower => rk::models::run(inputs, options),
    }
}

fn admit(options: &Options, needs: Needs) -> Result<(), Error> {
    let model = options.model;
    if needs.set_objects && !model.offers_set_objects() {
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
    match (options.model, options.selection) {
        (Model::Threads | Model::Bg, _) => options.n - options.stalled,
        (Model::KConcurrent, _) => options.k.saturating_sub(options.stalled).max(1),
        (Model::ExtendedBg, Selection::BreadthFirst) => options.n,
        _ => 1,
    }
}
