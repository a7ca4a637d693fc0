//! The command line.

use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, RangedU64ValueParser, TypedValueParser};
use stallfree_benches::{Contender, Load};

const SWEEP: &str = "A sweep of your own, in place of the default cases (each takes a list: 8,64)";

/// Compares stallfree's snapshot with its peers, with and without stalled threads.
#[derive(Debug, clap::Parser)]
#[command(bin_name = "cargo bench --bench compare --")]
pub(crate) struct Options {
    /// Where results.json, tables.md and the plots go, from the root of the workspace
    #[arg(long, value_name = "DIR", default_value = "target/compare")]
    pub(crate) out: PathBuf,

    /// How many times each figure is measured [default: 5]
    #[arg(long, value_name = "N", value_parser = up_to(100))]
    repeats: Option<usize>,

    /// The length of each measurement [default: 15 to 50, by case]
    #[arg(long, value_name = "MS", value_parser = up_to(10_000))]
    pub(crate) millis: Option<usize>,

    /// Run everything once, briefly, to see that it works. The figures mean nothing
    #[arg(long)]
    pub(crate) smoke: bool,

    /// Run only what the table of targets needs
    #[arg(long, conflicts_with = "sweep")]
    pub(crate) targets: bool,

    /// Run only these, and stallfree
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    pub(crate) peers: Vec<Contender>,

    #[command(flatten, next_help_heading = SWEEP)]
    pub(crate) sweep: Option<Sweep>,

    /// Cargo passes this to every benchmark
    #[arg(long, hide = true)]
    bench: bool,
}

#[derive(Debug, clap::Args)]
#[group(id = "sweep")]
pub(crate) struct Sweep {
    /// What the threads do
    #[arg(long, value_delimiter = ',', default_value = "mostly-updates")]
    pub(crate) load: Vec<Load>,

    /// The size of a value
    #[arg(long, value_delimiter = ',', default_value = "32")]
    #[arg(value_parser = PossibleValuesParser::new(["1", "8", "32", "256"]).try_map(|size| size.parse::<usize>()))]
    pub(crate) bytes: Vec<usize>,

    /// The number of slots, up to 4096
    #[arg(long, value_delimiter = ',', default_value = "64", value_parser = up_to(4096))]
    pub(crate) slots: Vec<usize>,

    /// The number of threads, up to 256
    #[arg(long, value_delimiter = ',', default_value = "1,2,4,8,16", value_parser = up_to(256))]
    pub(crate) threads: Vec<usize>,
}

fn up_to(most: u64) -> RangedU64ValueParser<usize> {
    (1..=most).into()
}

impl Options {
    pub(crate) fn repeats(&self) -> usize {
        self.repeats.unwrap_or(if self.smoke { 1 } else { 5 })
    }
}
