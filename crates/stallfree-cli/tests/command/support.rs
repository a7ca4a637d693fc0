//! Runs the binary for the tests of every subcommand. Arguments are split at white space.

use std::io;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

/// A path for a file of one test.
pub(crate) fn scratch(name: &str) -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join(name)
}

/// The binary with `arguments`, for a test that has more to add, such as a path.
pub(crate) fn command(arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_stallfree"));
    command.args(arguments.split_whitespace());
    command
}

/// Runs `command`, expects the exit status `code`, and returns standard output and standard error.
#[track_caller]
pub(crate) fn expect_exit(command: &mut Command, code: i32) -> (String, String) {
    let Output {
        status,
        stdout,
        stderr,
    } = command.output().expect("the binary starts");
    let [stdout, stderr] = [stdout, stderr].map(|bytes| String::from_utf8(bytes).expect("UTF-8"));
    assert_eq!(status.code(), Some(code), "{command:?}\n{stdout}\n{stderr}");
    (stdout, stderr)
}

/// The standard output of a run that must succeed.
#[track_caller]
pub(crate) fn text(arguments: &str) -> String {
    expect_exit(&mut command(arguments), 0).0
}

/// The one document that a successful run prints with `--json` added.
#[track_caller]
pub(crate) fn json(arguments: &str) -> serde_json::Value {
    serde_json::from_str(&text(&format!("{arguments} --json"))).expect("one JSON document")
}

/// Expects exit status 2, no output, and an error that mentions `cause`.
#[track_caller]
pub(crate) fn assert_refused(arguments: &str, cause: &str) {
    let (stdout, stderr) = expect_exit(&mut command(arguments), 2);
    assert_eq!(stdout, "", "{arguments}");
    assert!(
        stderr.contains(cause),
        "{arguments}: no {cause:?} in {stderr:?}"
    );
}

/// Expects a run whose standard output nobody reads to succeed and say nothing.
#[track_caller]
pub(crate) fn assert_quiet_on_closed_pipe(arguments: &str) {
    let (reader, writer) = io::pipe().expect("a pipe");
    drop(reader);
    let (_, stderr) = expect_exit(command(arguments).stdout(writer), 0);
    assert_eq!(stderr, "", "{arguments}");
}
