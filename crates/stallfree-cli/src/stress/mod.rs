//! `stallfree stress`: the primitives on real threads, some of which are frozen.

mod report;

use std::time::{Duration, Instant};

use clap::builder::{PossibleValuesParser, TypedValueParser};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use stallfree_stress::{Allocator, Object, Stress};

use self::report::{Report, Row};
use crate::exit::{Failure, Verdict};
use crate::output;

/// Without this, a thread frozen in the allocator would block the others and frame the object.
#[global_allocator]
static ALLOCATOR: Allocator = Allocator::system();

const MOST_SECONDS: f64 = 86_400.0;
const TICKS_PER_OBJECT: u64 = 100;

#[derive(Debug, clap::Args)]
#[command(allow_negative_numbers = true)]
pub(crate) struct Arguments {
    /// The object to stress [default: all but naive-collect, which is wrong on purpose]
    #[arg(value_parser = object_parser())]
    object: Option<Object>,
    /// How many threads share each object, from 1 to 64
    #[arg(long, value_name = "N", default_value_t = 4)]
    threads: usize,
    /// How many of them are frozen at a time; fewer than all [default: 1, or 0 of one thread]
    #[arg(long, value_name = "T")]
    stalled: Option<usize>,
    /// The k of the k-set and k-simultaneous objects and the gate [default: 2, or 1 for one thread]
    #[arg(short)]
    k: Option<usize>,
    /// Seconds for each object, up to a day
    #[arg(long, value_name = "S", default_value_t = 1.0, value_parser = parse_seconds)]
    seconds: f64,
    /// Seeds the inputs and the stalls; the interleaving is still up to the machine
    #[arg(long, value_name = "X", default_value_t = 0)]
    seed: u64,
    /// Print a JSON list with one entry for each object, and leave out the mutex
    #[arg(long)]
    json: bool,
}

/// The arguments that apply to every object, with their defaults filled in.
#[derive(Clone, Copy, Debug, serde::Serialize)]
struct Settings {
    threads: usize,
    stalled: usize,
    k: usize,
    seconds: f64,
    seed: u64,
}

impl Arguments {
    pub(crate) fn execute(self) -> Result<Verdict, Failure> {
        let Self {
            threads,
            seconds,
            seed,
            ..
        } = self;
        let stalled = self.stalled.unwrap_or(usize::from(threads > 1));
        let k = self.k.unwrap_or(threads.min(2));
        let settings = Settings {
            threads,
            stalled,
            k,
            seconds,
            seed,
        };
        let stress = Stress::new(threads, stalled, k)?
            .duration(Duration::from_secs_f64(seconds))
            .seed(seed);

        let mut objects = self
            .object
            .map_or(Object::PRIMITIVES.to_vec(), |object| vec![object]);
        if !self.json && stalled > 0 {
            objects.push(Object::Mutex);
        }
        let report = Report {
            settings,
            rows: run_each(&objects, &stress, settings)?,
        };
        if self.json {
            output::json(&report.rows)?;
        } else {
            output::line(&report)?;
        }
        Ok(Verdict::held_if(report.violations() == 0))
    }
}

fn run_each(objects: &[Object], stress: &Stress, settings: Settings) -> Result<Vec<Row>, Failure> {
    // The bar draws only on a terminal.
    let bar = ProgressBar::new(objects.len() as u64 * TICKS_PER_OBJECT)
        .with_style(ProgressStyle::with_template(
            "{bar:20} {prefix}: {wide_msg}",
        )?)
        .with_finish(ProgressFinish::AndClear);
    let mut rows = Vec::new();
    for (done, &object) in (0..).zip(objects) {
        let start = Instant::now();
        bar.set_prefix(object.name());
        bar.set_message("");
        let findings = stress.run(object, |so_far| {
            let share = (start.elapsed().as_secs_f64() / settings.seconds).min(1.0);
            bar.set_position(done * TICKS_PER_OBJECT + (share * TICKS_PER_OBJECT as f64) as u64);
            bar.set_message(format!(
                "{} stalls, {} results checked",
                so_far.counts.stalls, so_far.checked
            ));
        })?;
        if let Some(violation) = &findings.violation {
            // At once, since the remaining objects may take hours.
            bar.suspend(|| output::note(report::describe(object, settings, violation)));
        }
        rows.push(Row::new(
            object,
            settings,
            stress.may_block(object),
            &findings,
        ));
    }
    Ok(rows)
}

fn object_parser() -> impl TypedValueParser<Value = Object> {
    let objects = || {
        Object::PRIMITIVES
            .iter()
            .copied()
            .chain([Object::NaiveCollect])
    };
    PossibleValuesParser::new(objects().map(Object::name)).try_map(move |name| {
        objects()
            .find(|object| object.name() == name)
            .ok_or("no such object")
    })
}

fn parse_seconds(text: &str) -> Result<f64, String> {
    let seconds = text
        .parse()
        .ok()
        .filter(|&seconds| seconds > 0.0 && seconds <= MOST_SECONDS);
    seconds.ok_or_else(|| format!("seconds must be a number above 0 and at most {MOST_SECONDS}"))
}
