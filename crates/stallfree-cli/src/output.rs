//! All printing goes through here, because `println!` panics on a closed pipe.

use std::fmt::Display;
use std::io::{self, BufWriter, ErrorKind, Write};

use serde::Serialize;

use crate::exit::Failure;

/// Prints `text` and a newline to standard output.
///
/// A closed pipe is no failure: the text is dropped, so the exit status still gives the verdict.
pub(crate) fn line(text: impl Display) -> Result<(), Failure> {
    let mut stdout = BufWriter::new(io::stdout().lock());
    match writeln!(stdout, "{text}").and_then(|()| stdout.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(Failure::new(format_args!(
            "cannot write to standard output: {error}"
        ))),
        _ => Ok(()),
    }
}

/// Prints `document` as the one JSON document of `--json`.
pub(crate) fn json(document: &impl Serialize) -> Result<(), Failure> {
    line(serde_json::to_string_pretty(document)?)
}

/// Prints `text` and a newline to standard error, where it cannot spoil a JSON document.
pub(crate) fn note(text: impl Display) {
    // There is nowhere left to report a failure to.
    let _ = writeln!(io::stderr(), "{text}");
}
