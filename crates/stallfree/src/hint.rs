//! A hint for the compiler.

/// Marks the branch that calls it as rare, so that the usual one is laid out with no jump.
#[cold]
#[inline(always)]
pub(crate) fn rarely() {}
