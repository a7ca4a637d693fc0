//! All printing goes through here, because `println!` panics on a closed pipe.
//!
//! A command's report, as text or as JSON, goes to standard output. When an output file has taken
//! standard output, the report goes to standard error, so that both arrive whole.

use std::fmt::Display;
use std::io::{self, BufWriter, ErrorKind, Write};
use std::sync::atomic::{AtomicBool, Ordering};

use serde::Serialize;

use crate::exit::Failure;
use crate::progress;

/// Set while arguments are checked, before any other thread exists, so no ordering is needed.
static FILE_HAS_STDOUT: AtomicBool = AtomicBool::new(false);

/// Prints `text` and a newline as part of the report.
pub(crate) fn line(text: impl Display) -> Result<(), Failure> {
    if FILE_HAS_STDOUT.load(Ordering::Relaxed) {
        print(io::stderr(), "standard error", format_args!("{text}\n"))
    } else {
        to_stdout(format_args!("{text}\n"))
    }
}

/// Prints `document` as the one JSON document of `--json`.
pub(crate) fn json(document: &impl Serialize) -> Result<(), Failure> {
    line(serde_json::to_string_pretty(document)?)
}

/// Prints `report` as the one JSON document of `--json`, or else as text.
pub(crate) fn report(report: &(impl Serialize + Display), as_json: bool) -> Result<(), Failure> {
    if as_json { json(report) } else { line(report) }
}

/// Prints `text` and a newline to standard error, where it cannot spoil standard output.
pub(crate) fn note(text: impl Display) {
    // There is nowhere left to report a failure to.
    let _ = print(io::stderr(), "standard error", format_args!("{text}\n"));
}

/// Notes something that the user may not have meant, and that does not stop the command.
pub(crate) fn warning(text: impl Display) {
    note(format_args!("warning: {text}"));
}

/// Keeps the report off standard output from now on.
pub(crate) fn leave_stdout_to_a_file() {
    FILE_HAS_STDOUT.store(true, Ordering::Relaxed);
}

/// Prints exactly `text` to standard output, wherever the report goes.
pub(crate) fn to_stdout(text: impl Display) -> Result<(), Failure> {
    print(io::stdout(), "standard output", text)
}

/// A closed pipe is no failure: the text is dropped, so the exit status still gives the verdict.
fn print(stream: impl Write, name: &str, text: impl Display) -> Result<(), Failure> {
    let mut stream = BufWriter::new(stream);
    match progress::suspend(|| write!(stream, "{text}").and_then(|()| stream.flush())) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Failure::from(format!("cannot write to {name}: {error}")))
        }
        _ => Ok(()),
    }
}
