//! How a command ends: 0 when all held, 1 for a violation, 2 for bad usage or input.

use std::error::Error;
use std::fmt::Display;
use std::process::ExitCode;

use crate::output;

/// What a command that ran to its end found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Verdict {
    Held,
    Violated,
}

impl Verdict {
    pub(crate) fn held_if(held: bool) -> Self {
        if held { Self::Held } else { Self::Violated }
    }
}

/// Why a command could not do its job. `?` makes one from any error.
#[derive(Debug)]
pub(crate) struct Failure(String);

impl Failure {
    pub(crate) fn new(cause: impl Display) -> Self {
        Self(cause.to_string())
    }
}

impl<E: Error> From<E> for Failure {
    fn from(error: E) -> Self {
        Self::new(error)
    }
}

pub(crate) fn code(ending: Result<Verdict, Failure>) -> ExitCode {
    match ending {
        Ok(Verdict::Held) => ExitCode::SUCCESS,
        Ok(Verdict::Violated) => ExitCode::from(1),
        Err(Failure(cause)) => {
            output::note(format_args!("error: {cause}"));
            ExitCode::from(2)
        }
    }
}
