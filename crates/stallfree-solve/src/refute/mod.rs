//! Arguments from parity, which SAT solvers are bad at. Each can show only that no map exists.

pub(crate) mod counting;
mod elimination;
pub(crate) mod linear;
mod marginals;
pub(crate) mod sperner;
pub(crate) mod subdivided;
#[cfg(test)]
mod tests;
