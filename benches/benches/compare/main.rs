//! The comparison with every peer: tables on standard output, JSON and plots in a directory.

#![forbid(unsafe_code)]

mod frozen;
mod headline;
mod measure;
mod options;
mod plan;
mod plot;
mod results;
mod silence;
mod tables;
mod targets;

use std::fs;
use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;
use std::time::Instant;

use clap::Parser;
use stallfree_benches::{
    Contender, Fallible, cores, in_fresh_process, machine, serve_if_fresh, unfit_build,
};

use options::Options;
use plan::{Condition, Job};
use results::{Results, Samples};

// A thread frozen in the allocator would count against every contender that allocates.
#[global_allocator]
static ALLOCATOR: stallfree_stress::Allocator = stallfree_stress::Allocator::system();

fn main() -> ExitCode {
    serve_if_fresh(|(job, contender, seed): (Job, _, _)| sample(&job, contender, seed));
    match compare(&Options::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::from(2)
        }
    }
}

fn compare(options: &Options) -> Fallible {
    if let Some(reason) = unfit_build() {
        return Err(format!("refusing to measure, because {reason}").into());
    }
    let jobs = plan::jobs(options);
    if cfg!(not(unix)) {
        note("Stalls are unavailable on this system, so those cases are left out");
    }
    // Cargo starts a benchmark in its package, which is not where anyone would look.
    let workspace = Path::new(env!("CARGO_MANIFEST_DIR")).parent();
    let directory = workspace.unwrap_or(Path::new("")).join(&options.out);
    let unwritable = |error| format!("cannot write to {}: {error}", directory.display());
    let json = directory.join("results.json");
    // Fails now and not after the run, and leaves an earlier run's file as it is until then.
    fs::create_dir_all(&directory)
        .and_then(|()| fs::File::options().create(true).append(true).open(&json))
        .map_err(unwritable)?;

    let start = Instant::now();
    let clock_nanos = stallfree_benches::clock_overhead();
    let results = run(&jobs, options, start)?;
    let seconds = start.elapsed().as_secs();
    let targets = targets::judge(&results);

    let heading = format!(
        "## Comparison\n\n{}. Repeats: {}, in {seconds} s. A figure is the median of the repeats, with \
         their range in brackets.\n",
        machine(),
        options.repeats(),
    );
    let text = heading
        + &headline::table(&results)
        + &tables::all(&jobs, &results, clock_nanos)
        + &targets::table(&targets);
    // The files are still wanted after a pipe has closed.
    let _ = io::stdout().write_all(text.as_bytes());

    let document = serde_json::json!({
        "machine": machine(),
        "cores": cores(),
        "repeats": options.repeats(),
        "seconds": seconds,
        "clock_overhead_ns": clock_nanos,
        "results": results,
        "targets": targets,
    });
    let mut files = plot::all(&jobs, &results)?;
    files.push(("tables.md".to_owned(), text));
    fs::write(&json, serde_json::to_string_pretty(&document)?).map_err(unwritable)?;
    for (name, contents) in files {
        fs::write(directory.join(name), contents).map_err(unwritable)?;
    }
    note(&format!(
        "The JSON, tables and plots are in {}",
        directory.display()
    ));
    Ok(())
}

/// Each repeat goes through every job, and starts each with a different contender.
fn run(jobs: &[Job], options: &Options, start: Instant) -> Fallible<Results> {
    let mut results = Results::default();
    let repeats = options.repeats();
    for repeat in 0..repeats {
        let so_far = start.elapsed().as_secs();
        note(&format!(
            "Repeat {} of {repeats}: {} cases, {so_far} s so far",
            repeat + 1,
            jobs.len()
        ));
        for job in jobs {
            let mut order = job.contenders.clone();
            order.rotate_left(repeat * job.contenders.len() / repeats);
            let seed = repeat as u64;
            for contender in order {
                let samples = if contender.uses_arc_swap() {
                    in_fresh_process(&(job, contender, seed))?
                } else {
                    sample(job, contender, seed)
                };
                let samples = samples
                    .map_err(|error| format!("{}, {}: {error}", contender.name(), job.case))?;
                results.add(job, contender, samples);
            }
        }
    }
    Ok(results)
}

fn sample(job: &Job, contender: Contender, seed: u64) -> Result<Samples, String> {
    let samples = match job.condition {
        Condition::Calm | Condition::Stalls => {
            measure::sample(job, contender, seed).map_err(Into::into)
        }
        Condition::Frozen => frozen::rates(job, contender),
        Condition::Paused => silence::longest(job, contender).map_err(Into::into),
    };
    samples.map_err(|error| error.to_string())
}

fn note(line: &str) {
    // Progress is no reason to fail.
    let _ = writeln!(io::stderr(), "{line}");
}
