//! The bound of a k-concurrency gate.

use std::fmt::Debug;

use super::violation::{Violation, ensure, ensure_forward};
use crate::history::Event;

/// Checks that at most `k` of the `visits` overlap. Record each visit while its permit is held.
///
/// # Errors
///
/// The violation names `k` + 1 visits that were inside together.
pub fn gate<O: Debug>(k: usize, visits: &[Event<O>]) -> Result<(), Violation> {
    ensure_forward(visits)?;
    let mut visits: Vec<&Event<O>> = visits.iter().collect();
    visits.sort_by_key(|visit| visit.invoked);
    let mut inside: Vec<&Event<O>> = Vec::new();
    for visit in visits {
        inside.retain(|other| !other.precedes(visit));
        inside.push(visit);
        ensure(inside.len() <= k, "more than k threads are inside", &inside)?;
    }
    Ok(())
}
