//! The files that commands read and write, with errors that name them. `-` is a standard stream.

use std::fmt::Display;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Read};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use crate::exit::Failure;
use crate::{output, replace};

/// The outputs that have been checked, with `None` for standard output.
static OUTPUTS: Mutex<Vec<Option<PathBuf>>> = Mutex::new(Vec::new());

/// Gives `parse` the file at `path`, or for `-` standard input, and names it in any error.
pub(crate) fn read<T, E: Display>(
    path: &Path,
    parse: impl FnOnce(&mut dyn Read) -> Result<T, E>,
) -> Result<T, Failure> {
    if path.as_os_str() == "-" {
        return parse(&mut io::stdin().lock())
            .map_err(|cause| format!("standard input: {cause}").into());
    }
    let mut file = File::open(path).map_err(cannot("read", path))?;
    parse(&mut file).map_err(|cause| format!("{}: {cause}", path.display()).into())
}

/// Whether `path` is neither a file nor `-`, and so more likely a mistyped name.
pub(crate) fn is_missing(path: &Path) -> bool {
    path.as_os_str() != "-" && path.try_exists().is_ok_and(|exists| !exists)
}

/// Finds a bad path before the work that would be lost to it, and leaves the path as it was.
///
/// Call it once for each output, before printing anything: it refuses two outputs to one place, and
/// for `-` it moves the report to standard error.
pub(crate) fn check_writable(path: &Path) -> Result<(), Failure> {
    if is_stdout(path) {
        output::leave_stdout_to_a_file();
        return take(None);
    }
    match File::create_new(path).map(drop) {
        Ok(()) => {
            let place = resolve(path);
            fs::remove_file(path).map_err(cannot("write", path))?;
            take(Some(place))
        }
        Err(error) if error.kind() != ErrorKind::AlreadyExists => Err(cannot("write", path)(error)),
        Err(_) if path.is_file() || path.is_dir() => {
            let probe = File::options().append(true).open(path);
            probe.map_err(cannot("write", path))?;
            take(Some(resolve(path)))
        }
        // Opening a pipe would wait for its reader, and closing it would end the reader's input.
        Err(_) => Ok(()),
    }
}

/// Writes an output that [`check_writable`] has passed. If that fails, an old file stays whole.
pub(crate) fn write(path: &Path, contents: impl Display) -> Result<(), Failure> {
    if is_stdout(path) {
        return output::to_stdout(contents);
    }
    // Unhandled, this signal ends the process at the limit of `ulimit -f`, and a draft stays behind.
    #[cfg(unix)]
    signal_hook::flag::register(signal_hook::consts::SIGXFSZ, std::sync::Arc::default())?;
    replace::write(path, &contents).map_err(cannot("write", path))
}

fn is_stdout(path: &Path) -> bool {
    ["-", "/dev/stdout", "/dev/fd/1"]
        .iter()
        .any(|name| path.as_os_str() == *name)
}

/// One name for the many that a file has.
fn resolve(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}

fn take(place: Option<PathBuf>) -> Result<(), Failure> {
    let mut outputs = OUTPUTS.lock().unwrap_or_else(PoisonError::into_inner);
    if outputs.contains(&place) {
        let name = place.map_or("standard output".into(), |path| path.display().to_string());
        return Err(format!("two outputs cannot both go to {name}").into());
    }
    outputs.push(place);
    Ok(())
}

fn cannot(verb: &str, path: &Path) -> impl Fn(io::Error) -> Failure {
    move |error| format!("cannot {verb} {}: {error}", path.display()).into()
}

#[test]
fn two_outputs_to_one_place_are_refused() {
    let (directory, name) = (std::env::temp_dir(), format!("out-{}", std::process::id()));
    for [first, second] in [
        [directory.join(&name), directory.join(".").join(&name)],
        ["-".into(), "/dev/stdout".into()],
    ] {
        check_writable(&first).unwrap();
        let refusal = check_writable(&second).unwrap_err().to_string();
        assert!(refusal.starts_with("two outputs"), "{refusal}");
        assert!(!first.exists());
    }
}
