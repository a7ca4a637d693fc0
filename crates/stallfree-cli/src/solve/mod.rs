//! `stallfree solve`: searches for a decision map, or checks a saved one, and runs or draws it.

mod report;
mod task;

use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::builder::StringValueParser;
use clap::{Args, ValueEnum};
use stallfree_solve::{Error, Map, Model, Search, Task};

use self::report::{Attempt, Report};
use crate::exit::{Failure, Verdict};
use crate::progress::Progress;
use crate::{files, list, output};

/// Hours of work in R_k.
const MAX_RUNS: u64 = 10_000_000;

#[derive(Debug, Args)]
pub(crate) struct Arguments {
    #[command(flatten)]
    task: task::Choice,
    /// What a round is
    #[arg(long, value_enum, default_value_t)]
    model: ModelArg,
    /// In the model rk, the k of the k-set objects
    #[arg(short, allow_negative_numbers = true)]
    k: Option<usize>,
    /// In the model t-resilient, the most processes that may crash
    #[arg(short, allow_negative_numbers = true)]
    t: Option<usize>,
    /// Search exactly M rounds [default: 1, 2, ... until there is a map or a limit is met]
    #[arg(long, value_name = "M", allow_negative_numbers = true)]
    rounds: Option<usize>,
    /// End the search with "unknown" after S seconds
    #[arg(long, value_name = "S", default_value = "60", value_parser = seconds, allow_negative_numbers = true)]
    seconds: Duration,
    /// Check this saved map in place of a search; `-` is standard input
    #[arg(long, value_name = "FILE", conflicts_with_all = ["model", "k", "t", "rounds", "seconds", "save"])]
    map: Option<PathBuf>,
    /// Save the map as JSON; `-` is standard output
    #[arg(long, value_name = "FILE")]
    save: Option<PathBuf>,
    /// Run the map RUNS times on threads, with stalls and absent processes, and check the outputs
    #[arg(long, value_name = "RUNS", value_parser = clap::value_parser!(u64).range(1..=MAX_RUNS))]
    run: Option<u64>,
    /// Seed of the inputs, participants and stalls of those runs [default: 0]
    #[arg(long, value_name = "X", requires = "run")]
    seed: Option<u64>,
    /// Draw the map (N = 3) into this file; `-` is standard output
    #[arg(long, value_name = "FILE")]
    svg: Option<PathBuf>,
    /// The input vector to draw [default: the first with the most different values]
    #[arg(long, value_name = "LIST", requires = "svg", value_parser = list::of(StringValueParser::new()))]
    inputs: Vec<list::List<String>>,
    /// Print one JSON document
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, ValueEnum)]
enum ModelArg {
    /// Reads and writes; a round is one immediate snapshot
    #[default]
    WaitFree,
    /// Reads, writes and K-set objects; a round is one of R_k
    Rk,
    /// Reads and writes with at most T crashes; a round is two immediate snapshots
    TResilient,
}

/// What a search or a check comes to. The map is there only if it solves the task.
type Ending = (Report, Option<Map>, Verdict);

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse::<f64>().ok().filter(|&seconds| seconds > 0.0);
    let seconds = seconds.ok_or("expected a number of seconds above 0")?;
    Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
}

impl Arguments {
    pub(crate) fn execute(self) -> Result<Verdict, Failure> {
        let task = self.task.load()?;
        let inputs = list::joined(&self.inputs);
        let inputs: Vec<_> = inputs.iter().map(String::as_str).collect();
        let inputs = (!inputs.is_empty()).then_some(&inputs[..]);
        if self.svg.is_some() {
            task.check_drawable(inputs)?;
        }
        for path in self.save.iter().chain(&self.svg) {
            self.check_output(path)?;
        }

        let (mut report, map, mut verdict) = match &self.map {
            None => self.search(&task)?,
            Some(path) => check(&task, path)?,
        };
        // Whatever fails from here on, the verdict has been worked for.
        let used = match &map {
            Some(map) => self
                .use_map(&task, map, inputs, &mut report)
                .map(|ran| verdict = ran),
            None if self.save.is_some() || self.svg.is_some() || self.run.is_some() => {
                output::warning("there is no map to save, draw or run");
                Ok(())
            }
            None => Ok(()),
        };
        if self.json {
            output::json(&report)?;
        } else {
            output::line(report.text())?;
        }
        used.map(|()| verdict)
    }

    fn check_output(&self, path: &Path) -> Result<(), Failure> {
        let place = path.canonicalize().ok();
        let mut inputs = [self.task.path()].into_iter().chain(self.map.as_deref());
        if path.is_file() && inputs.any(|input| input.canonicalize().ok() == place) {
            return Err(Failure::new(format_args!(
                "{} is an input, and would be overwritten",
                path.display()
            )));
        }
        files::check_writable(path)
    }

    fn model(&self) -> Result<Model, Failure> {
        Err(Failure::new(match (self.model, self.k, self.t) {
            (ModelArg::WaitFree, None, None) => return Ok(Model::WaitFree),
            (ModelArg::Rk, Some(k), None) => return Ok(Model::Rk { k }),
            (ModelArg::TResilient, None, Some(t)) => return Ok(Model::TResilient { t }),
            (ModelArg::Rk, None, _) => "--model rk needs -k",
            (ModelArg::TResilient, _, None) => "--model t-resilient needs -t",
            (ModelArg::WaitFree | ModelArg::TResilient, Some(_), _) => "-k is for --model rk",
            (ModelArg::WaitFree | ModelArg::Rk, _, Some(_)) => "-t is for --model t-resilient",
        }))
    }

    fn search(&self, task: &Task) -> Result<Ending, Failure> {
        let model = self.model()?;
        let progress = Progress::uncounted("searching");
        let search = Search::new(task, model)
            .with_time_limit(self.seconds)
            .on_progress(|stage| progress.message(stage));
        let mut earlier = match self.rounds {
            Some(rounds) => vec![search.rounds(rounds)?],
            None => search.fewest_rounds()?,
        };
        let last = earlier.pop().expect("one round at least is searched");
        let report = Report::of_search(task, model, &earlier, &last, self.rounds.is_none());
        Ok(match last.verdict {
            stallfree_solve::Verdict::Solvable(map) => (report, Some(map), Verdict::Held),
            stallfree_solve::Verdict::NoMap(_) => (report, None, Verdict::Held),
            stallfree_solve::Verdict::Unknown(_) => (report, None, Verdict::CutShort),
        })
    }

    fn use_map(
        &self,
        task: &Task,
        map: &Map,
        inputs: Option<&[&str]>,
        report: &mut Report,
    ) -> Result<Verdict, Failure> {
        if let Some(path) = &self.save {
            files::write(path, map)?;
        }
        if let Some(path) = &self.svg {
            files::write(path, map.picture(task, inputs)?)?;
        }
        let Some(runs) = self.run else {
            return Ok(Verdict::Held);
        };
        let progress = Progress::counted("running the map", runs);
        let runs = map.run(task, runs, self.seed.unwrap_or(0), |done| {
            progress.set(done)
        })?;
        let verdict = Verdict::held_if(runs.violations == 0);
        report.add_runs(runs);
        Ok(verdict)
    }
}

fn check(task: &Task, path: &Path) -> Result<Ending, Failure> {
    let map = files::read(path, |file| Map::read(file))?;
    let _progress = Progress::uncounted("checking the map");
    let (model, rounds) = (map.model(), map.rounds());
    match map.check(task) {
        Ok(facets) => {
            let checked = Attempt::checked(rounds, Some(map.vertices()), facets);
            Ok((Report::new(task, model, checked), Some(map), Verdict::Held))
        }
        Err(Error::WrongMap { reason, .. }) => {
            let wrong = Attempt::wrong(rounds, reason);
            Ok((Report::new(task, model, wrong), None, Verdict::Violated))
        }
        Err(error) => Err(error.into()),
    }
}
