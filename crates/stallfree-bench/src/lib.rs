#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod bench;
mod error;
pub mod fresh;
mod measure;
pub mod objects;
mod report;

pub use bench::Bench;
pub use error::Error;
pub use measure::{Contender, Meter, Workload};
pub use report::{Metric, Results, Row, Spread, Table, figure, machine, repeat_in_turn, time};
pub use stallfree_stress::Allocator;
