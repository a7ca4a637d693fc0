//! Checkers: each takes a [history](crate::history) of one object and finds a broken promise.
//!
//! They do not depend on how the history was made, so they serve real threads, loom and shuttle
//! alike, and your own implementation of an object as well as ours. A malformed history is a
//! violation too.
//!
//! ```
//! use stallfree_stress::check;
//! use stallfree_stress::history::{Clock, SnapshotOperation::{Scan, Update}};
//!
//! let clock = Clock::new();
//! let history = [
//!     clock.record(0, || Update { slot: 0, version: 1 }),
//!     clock.record(1, || Scan(vec![0, 0])),
//! ];
//! let violation = check::snapshot(2, &history).unwrap_err();
//! assert_eq!(violation.property(), "a scan misses an update that had returned");
//! ```

mod agreement;
mod gate;
mod one_shot;
mod register;
mod snapshot;

use std::error::Error;
use std::fmt::{self, Display, Formatter};

pub use agreement::{extended_agreement, safe_agreement};
pub use gate::gate;
pub use one_shot::{commit_adopt, immediate_snapshot, set_consensus, simultaneous_consensus};
pub use register::register;
pub use snapshot::snapshot;

/// A broken promise, with the part of the history that shows it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Violation {
    property: String,
    history: Vec<String>,
}

impl Violation {
    pub(crate) fn new(property: impl Display, history: impl IntoIterator<Item: Display>) -> Self {
        Self {
            property: property.to_string(),
            history: history.into_iter().map(|line| line.to_string()).collect(),
        }
    }

    /// What went wrong, in words. The wording may change between versions.
    #[must_use]
    pub fn property(&self) -> &str {
        &self.property
    }

    /// The offending operations, one to a line.
    #[must_use]
    pub fn history(&self) -> &[String] {
        &self.history
    }
}

impl Display for Violation {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(&self.property)?;
        self.history
            .iter()
            .try_for_each(|line| write!(f, "\n  {line}"))
    }
}

impl Error for Violation {}

/// Fails with `property` and `evidence` unless it `holds`.
pub(crate) fn ensure(
    holds: bool,
    property: &str,
    evidence: impl IntoIterator<Item: Display>,
) -> Result<(), Violation> {
    if holds {
        Ok(())
    } else {
        Err(Violation::new(property, evidence))
    }
}

fn ensure_forward<O: fmt::Debug>(history: &[crate::history::Event<O>]) -> Result<(), Violation> {
    history.iter().try_for_each(|event| {
        ensure(
            !event.precedes(event),
            "malformed: a return before its invocation",
            [event],
        )
    })
}
