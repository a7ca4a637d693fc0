//! What the benchmarks share. `docs/benchmarks.md` gives the method.

#![forbid(unsafe_code)]

mod actor;
mod case;
mod contenders;
mod fresh;
mod interface;
mod ledger;
mod machine;
mod race;
mod spread;
mod table;
mod value;
mod window;

use std::time::Duration;

use criterion::Criterion;

pub use actor::Actor;
pub use case::{Case, Cycle, Load, TODC_SLOTS};
pub use contenders::Contender;
pub use fresh::{in_fresh_process, serve_if_fresh};
pub use ledger::Ledger;
pub use machine::{cores, machine, unfit_build};
pub use race::{race, together};
pub use spread::Spread;
pub use table::{Table, Target, figure, time};
pub use window::{Batches, Run, WARM_UP, clock_overhead, histogram};

/// The result of anything that can stop a benchmark.
pub type Fallible<T = ()> = Result<T, Box<dyn std::error::Error>>;

/// The thread counts of every sweep.
pub const THREADS: [usize; 5] = [1, 2, 4, 8, 16];

/// Criterion with short runs, so that all of `cargo bench` takes a few minutes.
///
/// Flags such as `--measurement-time` override these settings.
#[must_use]
pub fn criterion() -> Criterion {
    Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(50))
        .measurement_time(Duration::from_millis(250))
        .nresamples(2_000)
        .configure_from_args()
}
