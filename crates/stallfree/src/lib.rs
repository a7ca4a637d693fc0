//! Shared-memory primitives that keep working when threads stall.
