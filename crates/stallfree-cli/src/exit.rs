//! How a command ends, and its exit status.

use std::error::Error;
use std::process::ExitCode;

/// What [`code`] does, for `--help`.
pub(crate) const HELP: &str = "Exit status: 0 for an answer, 1 for a violation or a search cut short, \
                               2 for bad usage or input.";

/// What a command that ran to its end found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Verdict {
    /// An answer: all held, or a search came to its end.
    Held,
    Violated,
    /// No answer, because a limit or an interrupt came first.
    CutShort,
}

impl Verdict {
    pub(crate) fn held_if(held: bool) -> Self {
        if held { Self::Held } else { Self::Violated }
    }
}

/// Why a command could not do its job. `?` makes one from any error, or from a message.
pub(crate) type Failure = Box<dyn Error + Send + Sync>;

pub(crate) fn code(ending: &Result<Verdict, Failure>) -> ExitCode {
    ExitCode::from(match ending {
        Ok(Verdict::Held) => 0,
        Ok(Verdict::Violated | Verdict::CutShort) => 1,
        Err(_) => 2,
    })
}
