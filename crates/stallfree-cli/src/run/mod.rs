//! `stallfree run`: runs a shipped protocol in a model.

mod summary;

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use serde::Serialize;
use stallfree_sim::{Ending, Options, Scheduler, Selection, Setting, Task};
use stallfree_topology::Rk;

use self::summary::Summary;
use crate::contention::ContentionArg;
use crate::exit::{Failure, Verdict};
use crate::shipped::{Choice, ProtocolArg, Visitor};
use crate::{files, output};

#[derive(Debug, Args)]
pub(crate) struct Arguments {
    #[command(flatten)]
    choice: Choice,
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

impl Arguments {
    pub(crate) fn execute(self) -> Result<Verdict, Failure> {
        let options = self.with_schedule(self.options())?;
        self.check_saving()?;
        self.choice.visit(&options, &self)
    }

    fn options(&self) -> Options {
        let needs_depth_first = self.choice.model.heeds(Setting::Selection)
            && self.choice.protocol == ProtocolArg::ConcurrentSetAgreement;
        let options = (self.choice.options())
            .with_seed(self.seed)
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
        if !self.choice.model.heeds(Setting::Schedule) {
            return Err(Failure::new(format_args!(
                "only rk follows a schedule, and the model is {}",
                self.choice.model
            )));
        }
        let rk = Rk::new(self.choice.n, options.k())?.with_contention(self.contention.into());
        Ok(options.with_schedule(files::read_schedule(&rk, path)?))
    }

    fn check_saving(&self) -> Result<(), Failure> {
        match (&self.save_schedule, self.choice.model) {
            (None, _) => Ok(()),
            (Some(path), model) if model.has_rk_rounds() => files::check_writable(path),
            (Some(_), model) => Err(Failure::new(format_args!(
                "only rk, rk-gate and tower have a schedule to save, and the model is {model}"
            ))),
        }
    }
}

impl Visitor for &Arguments {
    fn visit<P: Task<Output: Serialize>>(
        self,
        options: &Options,
        process: impl Fn(usize) -> P,
    ) -> Result<Verdict, Failure> {
        let report = stallfree_sim::run(options, process)?;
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
