//! What a checker reports.

use std::error::Error;
use std::fmt::{self, Display, Formatter};

use crate::history::Event;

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
pub(super) fn ensure(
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

pub(super) fn ensure_forward<O: fmt::Debug>(history: &[Event<O>]) -> Result<(), Violation> {
    history.iter().try_for_each(|event| {
        ensure(
            !event.precedes(event),
            "malformed: a return before its invocation",
            [event],
        )
    })
}
