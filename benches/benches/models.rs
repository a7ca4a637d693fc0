//! The cost of a simulated operation in each model against a direct one, and how it grows with the
//! length of the run.

#![forbid(unsafe_code)]

use std::time::Instant;

use stallfree_bench::{Spread, figure, repeat_in_turn, time};
use stallfree_benches::{Fallible, Page};
use stallfree_sim::{Model, Options, Scheduler, run};

stallfree_test_support::define_counter!();

/// A short run takes at least this many nanoseconds.
const SHORT: f64 = 8e6;

/// The nanoseconds and the steps for one operation, when each process makes `length`.
fn cost(options: &Options, length: u64) -> (f64, f64) {
    let start = Instant::now();
    let report = run(options, |_| Counter::new(length));
    let nanos = start.elapsed().as_nanos() as f64;
    let report = report.expect("every model runs reads and writes");
    report.check_run().expect("the run is valid");
    let steps = report.cost().steps as f64 / report.cost().operations as f64;
    (nanos / (length as f64 * options.processes() as f64), steps)
}

/// The options of a model, and the length of a short run.
fn short_run(model: Model, scheduler: Scheduler) -> (Options, u64) {
    let options = Options::new(model, 4, 2).with_scheduler(scheduler);
    let (options, mut length) = (options.with_budget(u64::MAX), 4);
    let operations = |length| length as f64 * options.processes() as f64;
    // The least of three, so that one slow run does not end the search.
    while (0..3).any(|_| cost(&options, length).0 * operations(length) < SHORT) {
        length *= 2;
    }
    (options, length)
}

fn main() -> Fallible {
    let page = Page::open();
    let header = ["Model", "Steps of all threads", "Round robin", "OS threads"];
    let mut table = page.table("models", header);
    for &model in Model::ALL {
        if table.wants(&model.to_string()) {
            let cell = |scheduler| {
                let ((own, length), (direct, other)) = (
                    short_run(model, scheduler),
                    short_run(Model::Threads, scheduler),
                );
                let runs = [(&own, 10 * length), (&own, length), (&direct, 10 * other)];
                let nanos = repeat_in_turn(5, &runs, |&(options, length)| cost(options, length).0);
                let median = |spread: Option<Spread>| spread.map_or(f64::NAN, |it| it.median);
                let [growth, multiple] =
                    [1, 2].map(|it| median(Spread::of_ratios(&nanos[0], &nanos[it])));
                let own = time(median(Spread::of(nanos[0].clone())));
                format!("{own}; {}×; {}×", figure(multiple), figure(10.0 * growth))
            };
            let (options, length) = short_run(model, Scheduler::RoundRobin);
            let steps = figure(cost(&options, 10 * length).1);
            table.case(
                format!("`{model}`"),
                [steps, cell(Scheduler::RoundRobin), cell(Scheduler::Os)],
            );
        }
    }
    table.finish()
}
