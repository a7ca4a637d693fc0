//! `stallfree complex`: counts, lists, samples, observes and draws complexes.

use std::fs;
use std::path::PathBuf;

use clap::{Args, ValueEnum};
use serde::Serialize;
use stallfree_topology::{Complex, Contention, Facet, Mark, Picture, Rk, Schedule};

use crate::exit::{Failure, Verdict};
use crate::output;

/// Keeps a sample for 64 processes within the size of a schedule file.
const MAX_SAMPLE: u32 = 100_000;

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
    /// Draw the complex (N = 3) into this file
    #[arg(long, value_name = "FILE")]
    svg: Option<PathBuf>,
    /// What to mark in red in the picture; repeat it, or separate with commas
    #[arg(long, value_enum, value_delimiter = ',', requires = "svg")]
    mark: Vec<MarkArg>,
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

#[derive(Clone, Copy, Debug, Default, PartialEq, ValueEnum)]
pub(crate) enum ContentionArg {
    /// Each is in the carrier of every other
    #[default]
    Mutual,
    /// All have the same carrier: Definition 1 as printed, too weak from N = 4 on
    SameCarrier,
}

impl From<ContentionArg> for Contention {
    fn from(argument: ContentionArg) -> Self {
        match argument {
            ContentionArg::Mutual => Self::Mutual,
            ContentionArg::SameCarrier => Self::SameCarrier,
        }
    }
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
}

impl Arguments {
    pub(crate) fn execute(self) -> Result<Verdict, Failure> {
        let rk = Rk::new(self.n, self.k.unwrap_or(self.n))?.with_contention(self.contention.into());
        if let Some(count) = self.sample {
            return self.print_sample(&rk, count);
        }
        let complex = self.enumerate(&rk)?;
        if let Some(path) = &self.svg {
            let mut marks = self.mark.iter().map(|&mark| mark.into());
            let picture = marks.try_fold(Picture::new(&complex)?, Picture::mark)?;
            fs::write(path, picture.to_string()).map_err(|error| {
                Failure::new(format_args!("cannot write {}: {error}", path.display()))
            })?;
        }
        let report = Report {
            facets: complex.facets().len(),
            vertices: complex.vertex_count(),
            components: complex.components().len(),
            list: self.list.then(|| lines(complex.facets())),
        };
        if self.json {
            output::json(&report)?;
        } else {
            output::line(report.text(&complex))?;
        }
        Ok(Verdict::Held)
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
        lines.extend(self.list.iter().flatten().cloned());
        lines.join("\n")
    }
}

fn lines(facets: &[Facet]) -> Vec<String> {
    facets.iter().map(Facet::to_string).collect()
}
