//! The harness, on operations whose latency is known.

mod figures;
mod refusals;
mod reports;
mod support;

#[global_allocator]
static ALLOCATOR: stallfree_bench::Allocator = stallfree_bench::Allocator::system();
