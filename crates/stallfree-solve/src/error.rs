use std::fmt::Display;

use crate::clock::Stop;

/// Why a task, a search or a map was refused.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its fields")]
pub enum Error {
    /// A task, a model or a size makes no sense.
    #[error("{reason}")]
    #[non_exhaustive]
    Invalid { reason: String },
    /// The protocol complex would be past a limit.
    #[error("{reason}")]
    #[non_exhaustive]
    TooLarge { reason: String },
    /// A line of a task file, counted from 1, is wrong or contradicts another.
    #[error("line {line}: {reason}")]
    #[non_exhaustive]
    Line { line: usize, reason: String },
    /// The checker found a run in which the map does not solve the task.
    #[error("the map does not solve the task: {reason}")]
    #[non_exhaustive]
    WrongMap { reason: String },
    /// A file could not be read as text.
    #[error(transparent)]
    Read(#[from] stallfree_topology::text::ReadError),
    /// A list of facets is no affine task.
    #[error(transparent)]
    Model(#[from] stallfree_topology::AffineTaskError),
    /// A complex could not be listed or drawn.
    #[error(transparent)]
    Topology(#[from] stallfree_topology::Error),
    /// A run on threads could not be made.
    #[error(transparent)]
    Run(#[from] stallfree_sim::Error),
}

impl Error {
    pub(crate) fn invalid(reason: impl Display) -> Self {
        let reason = reason.to_string();
        Self::Invalid { reason }
    }

    pub(crate) fn too_large(reason: impl Display) -> Self {
        let reason = reason.to_string();
        Self::TooLarge { reason }
    }
}

/// Why a piece of a search ended with no result.
pub(crate) enum Failure {
    Error(Error),
    Stopped(Stop),
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Error(error)
    }
}

impl From<Stop> for Failure {
    fn from(stop: Stop) -> Self {
        Self::Stopped(stop)
    }
}
