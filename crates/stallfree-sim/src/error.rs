//! Why a run was refused, and why a finished run is wrong.

use crate::{MAX_SET_OBJECTS, Model};

/// Why a run was refused or could not go on.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The options are out of range or contradict each other.
    #[error("{reason}")]
    #[non_exhaustive]
    Options {
        /// Which option, and what it may be.
        reason: String,
    },
    /// The protocol needs something that the model does not offer.
    #[error("the model {model} cannot run this protocol: {reason}")]
    #[non_exhaustive]
    Unsupported {
        /// The model that was asked for.
        model: Model,
        /// What it lacks.
        reason: String,
    },
    /// A process proposed twice to one k-set object.
    #[error("process {process} proposed twice to k-set object {object}")]
    #[non_exhaustive]
    RepeatedProposal {
        /// The proposer.
        process: usize,
        /// The object's id.
        object: usize,
    },
    /// A process proposed to an object whose id is not below [`MAX_SET_OBJECTS`].
    #[error(
        "process {process} proposed to k-set object {object}, but ids are below {MAX_SET_OBJECTS}"
    )]
    #[non_exhaustive]
    NoSuchObject {
        /// The proposer.
        process: usize,
        /// The id that it asked for.
        object: usize,
    },
    /// A shared object refused an operation.
    #[error(transparent)]
    Object(#[from] stallfree::Error),
    /// The operating system refused a thread.
    #[error("cannot start a thread: {0}")]
    Spawn(std::io::Error),
}

impl Error {
    pub(crate) fn options(reason: impl Into<String>) -> Self {
        Self::Options {
            reason: reason.into(),
        }
    }

    pub(crate) fn unsupported(model: Model, reason: impl Into<String>) -> Self {
        Self::Unsupported {
            model,
            reason: reason.into(),
        }
    }

    pub(crate) fn no_set_objects(model: Model) -> Self {
        Self::unsupported(
            model,
            "it proposes to k-set objects, and this model gives its processes only reads and writes",
        )
    }
}

/// A property that a run should have had and did not.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Violation(String);

impl Violation {
    /// A violation that displays as `message`.
    #[must_use]
    pub fn new(message: impl Into<String>) -> Self {
        Self(message.into())
    }
}

/// Returns a [`Violation`] with the formatted message unless the condition holds.
macro_rules! require {
    ($condition:expr, $($message:tt)+) => {
        if !$condition {
            return Err($crate::Violation::new(format!($($message)+)));
        }
    };
}
pub(crate) use require;
