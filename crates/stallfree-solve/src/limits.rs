//! The sizes past which a task or a search is refused.

/// The most processes of a task.
pub const MAX_PROCESSES: usize = 7;

/// The most input values of a task, and the most output values.
pub const MAX_VALUES: usize = 1024;

/// The most input vectors of a task.
pub const MAX_INPUT_VECTORS: usize = 100_000;

/// The most facets of a protocol complex, over all input vectors.
pub const MAX_FACETS: usize = 1_000_000;

/// The most immediate snapshots in a run.
pub(crate) const MAX_SNAPSHOTS: usize = 12;
