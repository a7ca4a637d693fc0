//! What `stallfree solve` prints.

use serde::Serialize;
use stallfree_solve::{Limit, Model, Outcome, Runs, Task, Verdict};

#[derive(Debug, Serialize)]
pub(super) struct Report {
    task: String,
    processes: usize,
    #[serde(flatten)]
    model: Model,
    #[serde(flatten)]
    last: Attempt,
    /// The refutations of fewer rounds that came before.
    earlier: Vec<Attempt>,
    #[serde(flatten)]
    threads: Option<Threads>,
    /// What the verdict does not say.
    #[serde(skip)]
    caveat: Option<String>,
}

#[derive(Debug, Serialize)]
pub(super) struct Attempt {
    verdict: String,
    rounds: usize,
    vertices: Option<usize>,
    facets: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    argument: Option<&'static str>,
    reason: String,
}

#[derive(Debug, Serialize)]
struct Threads {
    runs: u64,
    violations: u64,
    partial_runs: u64,
    frozen_runs: u64,
    vertices_reached: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    first_violation: Option<String>,
}

impl Attempt {
    /// For a map that has passed the checker.
    pub(super) fn checked(rounds: usize, vertices: Option<usize>, facets: usize) -> Self {
        Self {
            verdict: "solvable".into(),
            rounds,
            vertices,
            facets: Some(facets),
            argument: None,
            reason: "the checker has passed the map on every simplex".into(),
        }
    }

    /// For a saved map that has not.
    pub(super) fn wrong(rounds: usize, reason: String) -> Self {
        Self {
            verdict: "wrong-map".into(),
            rounds,
            vertices: None,
            facets: None,
            argument: None,
            reason,
        }
    }

    fn new(outcome: &Outcome) -> Self {
        let solvable = Self::checked(outcome.rounds, outcome.vertices, outcome.facets);
        let (argument, reason) = match outcome.verdict {
            Verdict::Solvable(_) => return solvable,
            Verdict::NoMap(argument) => (Some(argument.name()), argument.to_string()),
            Verdict::Unknown(limit) => (None, limit.to_string()),
        };
        Self {
            verdict: outcome.verdict.to_string(),
            argument,
            reason,
            ..solvable
        }
    }

    fn row(&self) -> String {
        let Self {
            verdict,
            rounds,
            reason,
            ..
        } = self;
        let [vertices, facets] = [self.vertices, self.facets]
            .map(|count| count.map_or("?".into(), |count| count.to_string()));
        format!("{rounds:>6}  {vertices:>8}  {facets:>7}  {verdict}: {reason}")
    }
}

impl Report {
    pub(super) fn new(task: &Task, model: Model, last: Attempt) -> Self {
        Self {
            task: task.name().into(),
            processes: task.processes(),
            model,
            last,
            earlier: Vec::new(),
            threads: None,
            caveat: None,
        }
    }

    /// `deepened` says that the search tried 1, 2, … rounds.
    pub(super) fn of_search(
        task: &Task,
        model: Model,
        earlier: &[Outcome],
        last: &Outcome,
        deepened: bool,
    ) -> Self {
        let rounds = match last.rounds {
            1 => "1 round".into(),
            more => format!("{more} rounds"),
        };
        let caveat = match last.verdict {
            Verdict::NoMap(_) if deepened => Some(format!(
                "This holds for up to {rounds} only. More may do, but are past the size limit."
            )),
            Verdict::NoMap(_) => Some(format!("This holds for {rounds} only. More may do.")),
            Verdict::Unknown(Limit::Time) => Some(format!(
                "Nothing is known about {rounds}. --seconds gives the search more time."
            )),
            Verdict::Unknown(_) | Verdict::Solvable(_) => None,
        };
        Self {
            earlier: earlier.iter().map(Attempt::new).collect(),
            caveat,
            ..Self::new(task, model, Attempt::new(last))
        }
    }

    pub(super) fn add_runs(&mut self, runs: Runs) {
        self.threads = Some(Threads {
            runs: runs.runs,
            violations: runs.violations,
            partial_runs: runs.partial,
            frozen_runs: runs.frozen,
            vertices_reached: runs.vertices_reached,
            first_violation: runs.first_violation,
        });
    }

    pub(super) fn text(&self) -> String {
        let mut lines = vec![
            format!(
                "{} for n = {}, {}",
                self.task.escape_debug(),
                self.processes,
                self.model
            ),
            "rounds  vertices   facets  verdict".into(),
        ];
        lines.extend(self.earlier.iter().chain([&self.last]).map(Attempt::row));
        lines.extend(self.caveat.clone());
        if let Some((threads, vertices)) = self.threads.as_ref().zip(self.last.vertices) {
            lines.extend([
                format!(
                    "runs        {} on threads: {} with absent processes, {} with frozen ones",
                    threads.runs, threads.partial_runs, threads.frozen_runs
                ),
                format!(
                    "reached     {} of {vertices} vertices",
                    threads.vertices_reached
                ),
                format!("violations  {}", threads.violations),
            ]);
            lines.extend(
                threads
                    .first_violation
                    .iter()
                    .map(|first| format!("first       {first}")),
            );
        }
        lines.join("\n")
    }
}
