//! What several benchmarks share. The harness is the crate `stallfree-bench`, and
//! `docs/benchmarks.md` gives the method.

#![forbid(unsafe_code)]

pub mod objects;
mod page;
pub mod shared;
pub mod snapshot;

use std::time::Duration;

pub use page::{Fallible, Page, Section, millions, times};
use stallfree_bench::{Allocator, Bench, Contender, Row};

/// A thread frozen in the allocator would count against every contender that allocates.
#[global_allocator]
static ALLOCATOR: Allocator = Allocator::system();

/// The thread counts of every sweep.
pub const THREADS: [usize; 5] = [1, 2, 4, 8, 16];

/// So many `repeats`, of so many `millis` each.
pub fn repeats_of(repeats: u32, millis: u64) -> Bench {
    let duration = Duration::from_millis(millis) * repeats;
    Bench::new().repeats(repeats).duration(duration)
}

/// The rows of 7 repeats of so many `millis`, with no latencies.
pub fn rates(threads: usize, millis: u64, contenders: &[Contender<'_>]) -> Fallible<Vec<Row>> {
    let bench = repeats_of(7, millis).threads([threads]).without_latency();
    Ok(bench.compare("rates", contenders)?.rows().to_vec())
}

/// As in "1 thread" and "2 threads".
#[must_use]
pub fn threads_text(threads: usize) -> String {
    format!("{threads} thread{}", if threads == 1 { "" } else { "s" })
}
