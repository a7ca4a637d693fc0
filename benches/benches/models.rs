//! The cost of a simulated operation in each model against a direct one, and how it grows with the
//! length of the run.

#![forbid(unsafe_code)]

use std::time::Instant;

use stallfree_bench::{Spread, figure, time};
use stallfree_benches::{Fallible, Page};
use stallfree_sim::{Model, Options, Scheduler, run};

stallfree_test_support::define_counter!();

const N: usize = 4;
const K: usize = 2;
const REPEATS: usize = 5;
/// A short run takes at least this many nanoseconds.
const SHORT: f64 = 8e6;

/// One model under one scheduler, with the nanoseconds of each of its runs.
struct Series {
    options: Options,
    /// Operations of each process in a short run.
    length: u64,
    short: Vec<f64>,
    long: Vec<f64>,
    steps_per_operation: f64,
}

impl Series {
    fn new(model: Model, scheduler: Scheduler) -> Self {
        let options = Options::new(model, N, K).with_scheduler(scheduler);
        let mut series = Self {
            options: options.with_budget(u64::MAX),
            length: 4,
            short: Vec::new(),
            long: Vec::new(),
            steps_per_operation: 0.0,
        };
        // The least of three, so that one slow run does not end the search.
        while (0..3).any(|_| series.nanos(1) < SHORT) {
            series.length *= 2;
        }
        series
    }

    fn nanos(&mut self, multiple: u64) -> f64 {
        let start = Instant::now();
        let report = run(&self.options, |_| Counter::new(multiple * self.length));
        let nanos = start.elapsed().as_nanos() as f64;
        let report = report.expect("every model runs reads and writes");
        report.check_run().expect("the run is valid");
        self.steps_per_operation = report.cost().steps as f64 / report.cost().operations as f64;
        nanos
    }

    fn sample(&mut self) {
        let (short, long) = (self.nanos(1), self.nanos(10));
        self.short.push(short);
        self.long.push(long);
    }

    fn per_operation(&self) -> Vec<f64> {
        let operations = (10 * self.length) as f64 * self.options.processes() as f64;
        self.long.iter().map(|nanos| nanos / operations).collect()
    }

    /// As in "310 ns, 12.0×".
    fn cost(&self, direct: &Self) -> String {
        let own = self.per_operation();
        let ratio = median(Spread::of_ratios(&own, &direct.per_operation()));
        format!("{}, {}×", time(median(Spread::of(own))), figure(ratio))
    }

    fn growth(&self) -> f64 {
        median(Spread::of_ratios(&self.long, &self.short))
    }
}

fn median(spread: Option<Spread>) -> f64 {
    spread.expect("there are samples").median
}

fn main() -> Fallible {
    let page = Page::open();
    let header = [
        "Model",
        "Steps of all threads",
        "Round robin",
        "OS threads",
        "10× the length",
    ];
    let mut table = page.table("models", header);
    let wanted = Vec::from_iter(Model::ALL.iter().filter(|it| table.wants(&it.to_string())));
    if wanted.is_empty() {
        return Ok(());
    }
    // Every ratio is to `threads`, so it runs whatever the filter.
    let others = wanted.into_iter().filter(|&&model| model != Model::Threads);
    let both = |&model| [Scheduler::RoundRobin, Scheduler::Os].map(|s| Series::new(model, s));
    let mut rows: Vec<_> = [&Model::Threads]
        .into_iter()
        .chain(others)
        .map(both)
        .collect();
    for _ in 0..REPEATS {
        rows.iter_mut().flatten().for_each(Series::sample);
    }
    for [in_turn, threads] in &rows {
        let growth = [in_turn, threads].map(Series::growth);
        table.row([
            format!("`{}`", in_turn.options.model()),
            figure(in_turn.steps_per_operation),
            in_turn.cost(&rows[0][0]),
            threads.cost(&rows[0][1]),
            growth.map(|ratio| figure(ratio) + "×").join(", "),
        ]);
    }
    table.finish()
}
