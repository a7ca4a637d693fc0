//! Figures, and the table, JSON and plots that show them.

mod json;
mod machine;
mod metric;
mod plot;
mod results;
mod row;
mod spread;
mod table;

pub(crate) use machine::cores;
pub use machine::machine;
pub use metric::Metric;
pub use results::Results;
pub use row::Row;
pub(crate) use spread::turns;
pub use spread::{Spread, repeat_in_turn};
pub use table::{Table, figure, time};
