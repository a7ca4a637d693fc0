//! The TASK argument: a task that ships, or a file.

use std::path::{Path, PathBuf};

use clap::Args;
use stallfree_solve::Task;
use stallfree_topology::text::{counted, quote};

use crate::exit::Failure;
use crate::{files, list, output};

const SHIPPED: &str = "set-agreement:J, test-and-set, commit-adopt, approximate:D, \
                       renaming:F1,...,FN and weak-symmetry-breaking";

#[derive(Clone, Debug, Args)]
pub(super) struct Choice {
    /// set-agreement:J, test-and-set, commit-adopt, approximate:D, renaming:F1,...,FN,
    /// weak-symmetry-breaking, or a task file; `-` is standard input
    ///
    /// set-agreement:J         at most J values, each a participant's input
    /// test-and-set            at most one winner, and one when all participants have answered
    /// commit-adopt            equal binary inputs commit, and a commit forces everyone's value
    /// approximate:D           integers at most 1 apart, between D times the binary inputs
    /// renaming:F1,...,FN      different names from 1 to Fp for p participants
    /// weak-symmetry-breaking  0 or 1, not all equal when all answer; ids are only compared
    ///
    /// A task file has a line for each input vector, with the output vectors that it allows, as in
    /// `0 1 -> 0 0 | 1 1` and `0 - -> 0 -`, where `-` is a process that does not participate.
    #[arg(verbatim_doc_comment)]
    task: PathBuf,
    /// Number of processes, at most 7; renaming, task files and model files tell it themselves
    #[arg(short, allow_negative_numbers = true)]
    n: Option<usize>,
    /// For set-agreement, take every input vector over V values [default: the process ids]
    #[arg(long, value_name = "V", allow_negative_numbers = true)]
    values: Option<usize>,
}

impl Choice {
    pub(super) fn path(&self) -> &Path {
        &self.task
    }

    /// `n_of_model` stands in for a missing `-n`.
    pub(super) fn load(&self, n_of_model: Option<usize>) -> Result<Task, Failure> {
        let text = self.task.to_string_lossy();
        let (name, parameter) = text
            .split_once(':')
            .map_or((&*text, None), |(a, b)| (a, Some(b)));
        let no_n = || format!("{name} needs -n, the number of processes");
        let n = || self.n.or(n_of_model).ok_or_else(no_n);
        let needs = |example: &str| {
            parameter.ok_or_else(|| format!("{name} needs a parameter, as in {name}:{example}"))
        };
        let plain = |make: fn(usize) -> Result<Task, stallfree_solve::Error>| match parameter {
            Some(_) => Err(Failure::from(format!("{name} takes no parameter"))),
            None => Ok(make(n()?)?),
        };
        let task = match (name, self.values) {
            ("set-agreement", None) => Task::set_agreement(n()?, number(needs("2")?)?)?,
            ("set-agreement", Some(values)) => {
                Task::set_agreement_over(n()?, number(needs("2")?)?, values)?
            }
            (_, Some(_)) => return Err("--values is for set-agreement".into()),
            ("test-and-set", _) => plain(Task::test_and_set)?,
            ("commit-adopt", _) => plain(Task::commit_adopt)?,
            ("weak-symmetry-breaking", _) => plain(Task::weak_symmetry_breaking)?,
            ("approximate", _) => Task::approximate(n()?, number(needs("9")?)?)?,
            ("renaming", _) => {
                let bounds = list::split(needs("1,3,5")?).map(number);
                Task::renaming(&bounds.collect::<Result<Vec<_>, _>>()?)?
            }
            _ => self.read_file()?,
        };
        if let Some(warning) = task.warning() {
            output::warning(warning);
        }
        match self.n {
            Some(n) if n != task.processes() => Err(Failure::from(format!(
                "-n is {n}, but {text} is a task for {}",
                counted(task.processes(), "process")
            ))),
            _ => Ok(task),
        }
    }

    fn read_file(&self) -> Result<Task, Failure> {
        if files::is_missing(&self.task) {
            return Err(Failure::from(format!(
                "there is no task or file {:?}; the tasks that ship are {SHIPPED}",
                self.task
            )));
        }
        let name = self.task.file_name().filter(|&name| name != "-");
        let name = name.map_or("the task".into(), |name| name.to_string_lossy());
        files::read(&self.task, |file| Task::read(name, file))
    }
}

fn number(text: &str) -> Result<usize, String> {
    let not_a_number = |_| format!("expected a whole number in the task, found {}", quote(text));
    text.trim().parse().map_err(not_a_number)
}
