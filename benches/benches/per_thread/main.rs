//! `PerThread` beside other ways to record from many threads, and `Snapshot` under frequent scans.
//!
//! Arguments choose the cases whose names contain them all: `cargo bench --bench per_thread -- frozen`.

#![forbid(unsafe_code)]

mod frozen;
mod histograms;
mod recording;
mod report;
mod scanning;

use stallfree_benches::{Fallible, unfit_build};
use stallfree_stress::Allocator;

use self::report::{Filter, Verdicts};

/// So that no thread is frozen inside the allocator, which would stop every scraper alike.
#[global_allocator]
static ALLOCATOR: Allocator = Allocator::system();

fn main() -> Fallible {
    if let Some(reason) = unfit_build() {
        return Err(reason.into());
    }
    let (filter, mut verdicts) = (Filter::from_arguments(), Verdicts::new());
    for scraped in [false, true] {
        print!("{}", recording::table(&filter, scraped, &mut verdicts));
    }
    if cfg!(unix) {
        print!("{}", frozen::table(&filter)?);
    }
    scanning::run(&filter, &mut verdicts);
    print!("{}", verdicts.section());
    Ok(())
}
