//! The files that commands read and write, with errors that name them.

use std::fmt::Display;
use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::Path;

use stallfree_topology::{Rk, Schedule};

use crate::exit::Failure;

/// Reads a schedule of `rk` from `path`, or for `-` from standard input.
pub(crate) fn read_schedule(rk: &Rk, path: &Path) -> Result<Schedule, Failure> {
    if path == Path::new("-") {
        return Schedule::read(rk, io::stdin().lock())
            .map_err(|cause| Failure::new(format_args!("standard input: {cause}")));
    }
    let file = File::open(path).map_err(cannot("read", path))?;
    Schedule::read(rk, file)
        .map_err(|cause| Failure::new(format_args!("{}: {cause}", path.display())))
}

/// Finds a bad path before the work that would be lost to it, and leaves the path as it was.
pub(crate) fn check_writable(path: &Path) -> Result<(), Failure> {
    let probe = match File::create_new(path).map(drop) {
        Ok(()) => fs::remove_file(path),
        // Opening a pipe would wait for its reader, and closing it would end the reader's input.
        Err(error) if error.kind() == ErrorKind::AlreadyExists => {
            if path.is_file() || path.is_dir() {
                File::options().append(true).open(path).map(drop)
            } else {
                Ok(())
            }
        }
        Err(error) => Err(error),
    };
    probe.map_err(cannot("write", path))
}

pub(crate) fn write(path: &Path, contents: impl Display) -> Result<(), Failure> {
    fs::write(path, contents.to_string()).map_err(cannot("write", path))
}

fn cannot(verb: &str, path: &Path) -> impl Fn(io::Error) -> Failure {
    move |error| Failure::new(format_args!("cannot {verb} {}: {error}", path.display()))
}
