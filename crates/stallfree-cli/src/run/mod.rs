//! `stallfree run`: runs a shipped protocol in a model.

mod summary;

use std::path::PathBuf;
use std::str::FromStr;

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use clap::{Args, ValueEnum};
use serde::Serialize;
use stallfree_sim::protocols::{
    ConcurrentSetAgreement, ImmediateSnapshot, InterleavedSetAgreement, Renaming,
    ResilientSetAgreement, SetAgreement, TwoImmediateSnapshots,
};
use stallfree_sim::{Ending, Model, Options, Scheduler, Selection, Task};
use stallfree_topology::Rk;

use self::summary::Summary;
use crate::contention::ContentionArg;
use crate::exit::{Failure, Verdict};
use crate::{files, output};

/// How many objects `interleaved-set-agreement` uses.
const INTERLEAVED_OBJECTS: usize = 3;

#[derive(Debug, Args)]
pub(crate) struct Arguments {
    /// What the processes run
    #[arg(value_enum)]
    protocol: ProtocolArg,
    /// What runs them
    #[arg(long, value_parser = model_parser())]
    model: Model,
    /// Number of processes, at most 64 (32 in tower); in k-machines, of threads
    #[arg(short, allow_negative_numbers = true)]
    n: usize,
    /// The k of k-set objects and k-concurrency, and the number of BG simulators
    /// [default: 2, or T + 1 if T stalls need that; at most N]
    #[arg(short, allow_negative_numbers = true)]
    k: Option<usize>,
    /// Freeze T threads at seeded steps until the others are done
    #[arg(
        long,
        value_name = "T",
        default_value_t = 0,
        allow_negative_numbers = true
    )]
    stalled: usize,
    /// Freeze them in their unsafe windows
    #[arg(long)]
    in_windows: bool,
    /// Let them finish afterwards; otherwise they have crashed
    #[arg(long)]
    wake: bool,
    /// Seed of the stalls, the adversaries and the seeded scheduler
    #[arg(
        long,
        value_name = "X",
        default_value_t = 0,
        allow_negative_numbers = true
    )]
    seed: u64,
    /// In the model rk, follow this schedule and not the seed; `-` is standard input
    ///
    /// A schedule has one facet of R_k a line, as in `0|2,3|1 / 0|3|2|1`, and its last line repeats.
    #[arg(long, value_name = "FILE")]
    schedule: Option<PathBuf>,
    /// In rk, rk-gate or tower, write the facet of each round to this file, for rk to replay
    #[arg(long, value_name = "FILE")]
    save_schedule: Option<PathBuf>,
    /// In the model rk, what it means for processes to contend
    #[arg(long, value_enum, default_value_t)]
    contention: ContentionArg,
    /// Who orders the steps
    #[arg(long, value_enum, default_value_t)]
    scheduler: SchedulerArg,
    /// Which process a simulator of extended-bg works on
    /// [default: breadth-first, or depth-first if the protocol needs that]
    #[arg(long, value_enum)]
    selection: Option<SelectionArg>,
    /// Use k-set objects that return as many different values as they may
    #[arg(long)]
    adversarial: bool,
    /// One number for each process, separated by commas [default: the process ids]
    #[arg(
        long,
        value_name = "LIST",
        value_delimiter = ',',
        allow_negative_numbers = true
    )]
    inputs: Option<Vec<u64>>,
    /// Give up after this many steps of all threads together [default: 10000000]
    #[arg(long, value_name = "STEPS", allow_negative_numbers = true)]
    budget: Option<u64>,
    /// Print the history of the protocol's processes too
    #[arg(long)]
    history: bool,
    /// Print one JSON document
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
enum ProtocolArg {
    /// Write, propose to one k-set object, decide
    SetAgreement,
    /// k-set agreement from reads and writes; needs a k-concurrent model
    ConcurrentSetAgreement,
    /// k-set agreement by waiting for N - t inputs, with t = K - 1
    ResilientSetAgreement,
    /// Writes mixed with three k-set objects, in a different order for each process
    InterleavedSetAgreement,
    /// Names from 1 to 2p - 1 for p participants, or to p + K - 1 in a k-concurrent run
    Renaming,
    /// One round of immediate snapshot
    ImmediateSnapshot,
    /// Two rounds of immediate snapshot
    TwoImmediateSnapshots,
}

#[derive(Clone, Copy, Debug, Default, ValueEnum)]
enum SchedulerArg {
    /// Real threads
    #[default]
    Os,
    /// One thread, in an order drawn from the seed, so the run replays exactly
    Seeded,
    /// One thread, taking a step of each in turn
    RoundRobin,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum SelectionArg {
    /// The least advanced
    BreadthFirst,
    /// The most advanced, which makes the run k-concurrent
    DepthFirst,
}

fn model_parser() -> impl TypedValueParser<Value = Model> {
    let value = |model: &Model| PossibleValue::new(model.name()).help(model.summary());
    PossibleValuesParser::new(Model::ALL.iter().map(value)).try_map(|name| Model::from_str(&name))
}

impl Arguments {
    pub(crate) fn execute(self) -> Result<Verdict, Failure> {
        let options = self.with_schedule(self.options())?;
        self.check_saving()?;
        let (n, k) = (options.processes(), options.k());
        if let Some(inputs) = self.inputs.as_ref().filter(|inputs| inputs.len() != n) {
            return Err(Failure::new(format_args!(
                "--inputs has {} values, but {} runs {n} processes",
                inputs.len(),
                self.model
            )));
        }
        match self.protocol {
            ProtocolArg::SetAgreement => self.run(&options, |_, input| SetAgreement::new(input)),
            ProtocolArg::ConcurrentSetAgreement => {
                self.run(&options, |_, input| ConcurrentSetAgreement::new(k, input))
            }
            ProtocolArg::ResilientSetAgreement => self.run(&options, |_, input| {
                ResilientSetAgreement::new(n, k - 1, input)
            }),
            ProtocolArg::InterleavedSetAgreement => self.run(&options, |process, input| {
                InterleavedSetAgreement::new(process, INTERLEAVED_OBJECTS, input)
            }),
            ProtocolArg::Renaming => self.run(&options, Renaming::new),
            ProtocolArg::ImmediateSnapshot => {
                self.run(&options, |_, input| ImmediateSnapshot::new(n, input))
            }
            ProtocolArg::TwoImmediateSnapshots => {
                self.run(&options, |_, input| TwoImmediateSnapshots::new(n, input))
            }
        }
    }

    fn options(&self) -> Options {
        let k_bounds_stalls = matches!(
            self.model,
            Model::Bg | Model::ExtendedBg | Model::KConcurrent | Model::RkGate
        ) || self.protocol == ProtocolArg::ResilientSetAgreement;
        let needs_depth_first =
            self.model == Model::ExtendedBg && self.protocol == ProtocolArg::ConcurrentSetAgreement;
        let least_k = if k_bounds_stalls {
            self.stalled.saturating_add(1)
        } else {
            1
        };
        let k = self.k.unwrap_or(least_k.max(2).min(self.n));
        let options = Options::new(self.model, self.n, k)
            .with_seed(self.seed)
            .with_stalled(self.stalled)
            .with_stalls_in_windows(self.in_windows)
            .with_wake(self.wake)
            .with_adversarial_objects(self.adversarial)
            .with_contention(self.contention.into())
            .with_history(true)
            .with_scheduler(match self.scheduler {
                SchedulerArg::Os => Scheduler::Os,
                SchedulerArg::Seeded => Scheduler::Seeded,
                SchedulerArg::RoundRobin => Scheduler::RoundRobin,
            })
            .with_selection(match self.selection {
                Some(SelectionArg::DepthFirst) => Selection::DepthFirst,
                None if needs_depth_first => Selection::DepthFirst,
                Some(SelectionArg::BreadthFirst) | None => Selection::BreadthFirst,
            });
        self.budget.into_iter().fold(options, Options::with_budget)
    }

    fn with_schedule(&self, options: Options) -> Result<Options, Failure> {
        let Some(path) = &self.schedule else {
            return Ok(options);
        };
        if self.model != Model::Rk {
            return Err(Failure::new(format_args!(
                "only rk follows a schedule, and the model is {}",
                self.model
            )));
        }
        let rk = Rk::new(self.n, options.k())?.with_contention(self.contention.into());
        Ok(options.with_schedule(files::read_schedule(&rk, path)?))
    }

    fn check_saving(&self) -> Result<(), Failure> {
        match (&self.save_schedule, self.model) {
            (None, _) => Ok(()),
            (Some(path), Model::Rk | Model::RkGate | Model::Tower) => files::check_writable(path),
            (Some(_), model) => Err(Failure::new(format_args!(
                "only rk, rk-gate and tower have a schedule to save, and the model is {model}"
            ))),
        }
    }

    /// Runs the protocol whose states `state` makes from a process and its input.
    fn run<P: Task<Output: Serialize>>(
        &self,
        options: &Options,
        state: impl Fn(usize, u64) -> P,
    ) -> Result<Verdict, Failure> {
        let input = |process: usize| {
            self.inputs
                .as_ref()
                .map_or(process as u64, |all| all[process])
        };
        let report = stallfree_sim::run(options, |process| state(process, input(process)))?;
        let summary = Summary::new(&report, options, self.seed, self.history)?;
        if self.json {
            output::json(&summary)?;
        } else {
            output::line(&summary)?;
        }
        if report.ending() == Ending::OutOfSteps {
            output::note("--budget STEPS lets a run go on for longer");
        }
        match (&self.save_schedule, report.schedule()) {
            (Some(path), Some(schedule)) => files::write(path, schedule)?,
            (Some(_), None) => output::note("no schedule was saved, because a round left R_k"),
            (None, _) => {}
        }
        Ok(Verdict::held_if(summary.valid))
    }
}
