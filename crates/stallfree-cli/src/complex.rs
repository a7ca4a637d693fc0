//! `stallfree complex`: counts, lists, samples, observes and draws complexes.

use std::path::{Path, PathBuf};

use clap::builder::EnumValueParser;
use clap::{Args, ValueEnum};
use serde::Serialize;
use stallfree_sim::rk::{Observation, observe};
use stallfree_topology::{Complex, Facet, Mark, Picture, Rk, Schedule};

use crate::contention::ContentionArg;
use crate::exit::{Failure, Verdict};
use crate::list::{self, List};
use crate::{files, output};

/// Keeps a sample for 64 processes within the size of a schedule file.
const MAX_SAMPLE: u32 = 100_000;

/// Some minutes of work for three processes.
const MAX_RUNS: u64 = 10_000_000;

#[derive(Debug, Args)]
pub(crate) struct Arguments {
    /// Number of processes
    #[arg(short, allow_negative_numbers = true)]
    n: usize,
    /// Most processes that may contend [default: N]
    #[arg(short, allow_negative_numbers = true)]
    k: Option<usize>,
    /// Which complex
    #[arg(long, value_enum, default_value_t)]
    kind: Kind,
    /// Iterate the complex this many times
    #[arg(long, value_name = "M", default_value_t = 1)]
    iterations: usize,
    /// What it means for processes to contend
    #[arg(long, value_enum, default_value_t)]
    contention: ContentionArg,
    /// List every facet
    #[arg(long)]
    list: bool,
    /// Run two immediate snapshots K-concurrently on threads RUNS times, and count the facets
    #[arg(
        long,
        value_name = "RUNS",
        value_parser = clap::value_parser!(u64).range(1..=MAX_RUNS),
        conflicts_with = "sample"
    )]
    observe: Option<u64>,
    /// Print COUNT random facets of R_k as a schedule file; enumerates nothing, so N may be up to 64
    #[arg(
        long,
        value_name = "COUNT",
        value_parser = clap::value_parser!(u32).range(1..=i64::from(MAX_SAMPLE)),
        conflicts_with_all = ["kind", "iterations", "list", "svg", "mark"]
    )]
    sample: Option<u32>,
    /// Seed of the sample, or of the pauses in observed runs
    #[arg(long, value_name = "X", default_value_t = 0)]
    seed: u64,
    /// Draw the complex (N = 3) into this file; `-` is standard output
    #[arg(long, value_name = "FILE")]
    svg: Option<PathBuf>,
    /// What to mark in red in the picture; repeat it, or separate with commas
    #[arg(long, value_parser = list::of(EnumValueParser::<MarkArg>::new()), requires = "svg")]
    mark: Vec<List<MarkArg>>,
    /// Print one JSON document
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, ValueEnum)]
enum Kind {
    /// R_k, in Chr² s
    #[default]
    Rk,
    /// The complex of k-test-and-set, in Chr s; with K = 1, the ordered subcomplex
    TestAndSet,
    /// All of Chr s
    Subdivision,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum MarkArg {
    /// Processes that see at most K in the first round
    Leaders,
    /// Sets of two or more processes that contend
    ContentionSets,
    /// Processes with the smallest view in the last round
    SmallestViews,
}

impl From<MarkArg> for Mark {
    fn from(argument: MarkArg) -> Self {
        match argument {
            MarkArg::Leaders => Self::Leaders,
            MarkArg::ContentionSets => Self::ContentionSets,
            MarkArg::SmallestViews => Self::SmallestViews,
        }
    }
}

#[derive(Debug, Serialize)]
struct Report {
    facets: usize,
    vertices: usize,
    components: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    list: Option<Vec<String>>,
    #[serde(flatten)]
    observed: Option<Observed>,
}

#[derive(Debug, Serialize)]
struct Observed {
    observed_runs: u64,
    observed_facets: usize,
    observed_outside: u64,
}

impl Arguments {
    pub(crate) fn execute(self) -> Result<Verdict, Failure> {
        let rk = Rk::new(self.n, self.k.unwrap_or(self.n))?.with_contention(self.contention.into());
        if let Some(count) = self.sample {
            return self.print_sample(&rk, count);
        }
        if self.observe.is_some() && (self.kind != Kind::Rk || self.iterations != 1) {
            return Err(Failure::new("--observe is for one iteration of R_k"));
        }
        let complex = self.enumerate(&rk)?;
        let path = self.svg.as_deref();
        let picture = path.map(|path| self.prepare(&complex, path)).transpose()?;
        let observation = self
            .observe
            .map(|runs| observe(&rk, runs, self.seed))
            .transpose()?;
        if let Some((picture, path)) = picture.zip(path) {
            draw(picture, observation.as_ref(), path)?;
        }
        let report = Report {
            facets: complex.facets().len(),
            vertices: complex.vertex_count(),
            components: complex.components().len(),
            list: self.list.then(|| lines(complex.facets())),
            observed: self
                .observe
                .zip(observation.as_ref())
                .map(|(runs, seen)| Observed {
                    observed_runs: runs,
                    observed_facets: seen.counts().len(),
                    observed_outside: seen.outside(),
                }),
        };
        if self.json {
            output::json(&report)?;
        } else {
            output::line(report.text(&complex))?;
        }
        Ok(Verdict::held_if(
            observation.is_none_or(|seen| seen.outside() == 0),
        ))
    }

    /// Checks the marks and the path before any run is observed, and leaves the file as it is.
    fn prepare<'a>(&self, complex: &'a Complex, path: &Path) -> Result<Picture<'a>, Failure> {
        let mut marks = list::joined(&self.mark).into_iter().map(Mark::from);
        let picture = marks.try_fold(Picture::new(complex)?, Picture::mark)?;
        files::check_writable(path)?;
        Ok(picture)
    }

    fn enumerate(&self, rk: &Rk) -> Result<Complex, Failure> {
        Ok(match self.kind {
            Kind::Rk => Complex::rk(rk, self.iterations)?,
            Kind::TestAndSet => Complex::test_and_set(self.n, rk.k(), self.iterations)?,
            Kind::Subdivision if self.k.is_some() || self.contention != ContentionArg::Mutual => {
                return Err(Failure::new(
                    "--kind subdivision takes neither -k nor --contention",
                ));
            }
            Kind::Subdivision => Complex::subdivision(self.n, self.iterations)?,
        })
    }

    fn print_sample(&self, rk: &Rk, count: u32) -> Result<Verdict, Failure> {
        let schedule = Schedule::new(rk, rk.sample(self.seed).take(count as usize))?;
        if self.json {
            output::json(&serde_json::json!({ "sample": lines(schedule.facets()) }))?;
        } else {
            output::line(schedule.to_string().trim_end())?;
        }
        Ok(Verdict::Held)
    }
}

impl Report {
    fn text(&self, complex: &Complex) -> String {
        let mut lines = vec![
            complex.to_string(),
            format!("facets      {}", self.facets),
            format!("vertices    {}", self.vertices),
            format!("components  {}", self.components),
        ];
        lines.extend(self.observed.as_ref().map(|seen| {
            format!(
                "observed    {} facets in {} runs, {} runs outside",
                seen.observed_facets, seen.observed_runs, seen.observed_outside
            )
        }));
        lines.extend(self.list.iter().flatten().cloned());
        lines.join("\n")
    }
}

fn draw(
    picture: Picture<'_>,
    observation: Option<&Observation>,
    path: &Path,
) -> Result<(), Failure> {
    let picture = match observation {
        Some(observation) => picture.shade(observation.counts().clone()),
        None => picture,
    };
    files::write(path, picture)
}

fn lines(facets: &[Facet]) -> Vec<String> {
    facets.iter().map(Facet::to_string).collect()
}
