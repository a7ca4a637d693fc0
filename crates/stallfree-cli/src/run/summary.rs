//! What `stallfree run` prints, as text or as JSON.

use std::fmt;

use serde::Serialize;
use serde_json::Value;
use stallfree_sim::history::History;
use stallfree_sim::{Ending, Options, Report, Task};

#[derive(Debug, Serialize)]
pub(crate) struct Summary {
    outputs: Vec<Value>,
    pub(crate) valid: bool,
    violation: Option<String>,
    /// Whether the run was not cut short.
    finished: bool,
    model: &'static str,
    processes: usize,
    threads: usize,
    k: usize,
    seed: u64,
    stalls: Vec<Stall>,
    outputs_while_stalled: usize,
    most_active: usize,
    rounds: u64,
    steps: u64,
    operations: u64,
    aborts: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    history: Option<Vec<String>>,
}

#[derive(Debug, Serialize)]
struct Stall {
    thread: usize,
    step: u64,
    in_window: bool,
}

impl Summary {
    pub(crate) fn new<P: Task<Output: Serialize>>(
        report: &Report<P>,
        options: &Options,
        seed: u64,
        with_history: bool,
    ) -> serde_json::Result<Self> {
        let violation = report.check().err().map(|violation| violation.to_string());
        let cost = report.cost();
        let stalls = report.stalls().iter().map(|stall| Stall {
            thread: stall.thread,
            step: stall.step,
            in_window: stall.in_window,
        });
        let history = report
            .history()
            .filter(|_| with_history)
            .map(History::to_string);
        Ok(Self {
            outputs: report
                .outputs()
                .iter()
                .map(serde_json::to_value)
                .collect::<Result<_, _>>()?,
            valid: violation.is_none(),
            violation,
            finished: report.ending() == Ending::Finished,
            model: options.model().name(),
            processes: options.processes(),
            threads: options.threads(),
            k: options.k(),
            seed,
            stalls: stalls.collect(),
            outputs_while_stalled: report.outputs_while_stalled(),
            most_active: report.history().map_or(0, History::concurrency),
            rounds: cost.rounds,
            steps: cost.steps,
            operations: cost.operations,
            aborts: cost.aborts,
            history: history.map(|text| text.lines().map(str::to_owned).collect()),
        })
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            model,
            processes,
            threads,
            k,
            seed,
            rounds,
            steps,
            operations,
            aborts,
            ..
        } = self;
        writeln!(
            f,
            "model    {model}: {processes} processes on {threads} threads, k = {k}, seed {seed}"
        )?;
        for line in self.history.iter().flatten() {
            writeln!(f, "history  {line}")?;
        }
        for Stall {
            thread,
            step,
            in_window,
        } in &self.stalls
        {
            let place = if *in_window { ", in a window" } else { "" };
            writeln!(f, "stalled  thread {thread} after {step} steps{place}")?;
        }
        for (process, output) in self.outputs.iter().enumerate() {
            match output {
                Value::Null => writeln!(f, "output   p{process}: none")?,
                output => writeln!(f, "output   p{process}: {output}")?,
            }
        }
        writeln!(
            f,
            "cost     {rounds} rounds, {steps} steps, {aborts} aborts for {operations} operations"
        )?;
        match &self.violation {
            None => write!(
                f,
                "verdict  valid, with at most {} active at once",
                self.most_active
            ),
            Some(cause) if !self.finished => write!(f, "verdict  UNFINISHED: {cause}"),
            Some(violation) => write!(f, "verdict  VIOLATION: {violation}"),
        }
    }
}
