/// The most processes that a facet can have.
pub const MAX_PROCESSES: usize = 64;

/// The most facets of an enumerated complex.
pub(crate) const MAX_FACETS: usize = 1_000_000;

/// The most immediate snapshots in a facet of an enumerated complex.
pub(crate) const MAX_ROUNDS: usize = 12;

/// The most bytes of a text file.
pub(crate) const MAX_BYTES: usize = 64 << 20;
