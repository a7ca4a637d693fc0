//! Where a thread stood: from the addresses on its stack to functions, files and lines.

use std::collections::HashMap;
use std::env;
use std::fmt::{self, Display, Formatter};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::ptr;

pub(crate) const MOST_FRAMES: usize = 64;

/// A stack as a signal handler can take it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct RawStack {
    pub(crate) thread: usize,
    pub(crate) inside_operation: bool,
    /// The next instruction, the return addresses of its callers, and then zeros.
    pub(crate) addresses: [usize; MOST_FRAMES],
}

impl RawStack {
    pub(crate) fn unknown(thread: usize) -> Self {
        Self {
            thread,
            inside_operation: false,
            addresses: [0; MOST_FRAMES],
        }
    }

    pub(crate) fn is_known(&self) -> bool {
        self.addresses[0] != 0
    }

    pub(crate) fn is_at(&self, other: &Self) -> bool {
        self.is_known() && self.addresses == other.addresses
    }
}

/// One call on a thread's stack. What the build's debug information does not tell is `None`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Frame {
    /// The function, which may have been inlined.
    pub function: Option<String>,
    /// The source file.
    pub file: Option<PathBuf>,
    /// The line in it, from 1.
    pub line: Option<u32>,
    /// An address within the instruction, in this run of the program.
    pub address: usize,
}

impl Frame {
    /// Whether this is Rust code that belongs neither to the standard library nor to the injector.
    fn is_under_test(&self) -> bool {
        let name = self.function.as_deref().unwrap_or_default();
        match &self.file {
            Some(file) => {
                let source = Path::new(file!()).parent().unwrap_or(file);
                let is_in = |part| {
                    file.parent()
                        .is_some_and(|d| d.ends_with(source.join(part)))
                };
                file.extension().is_some_and(|extension| extension == "rs")
                    && !(in_standard_library(file).is_some() || is_in("inject") || is_in("against"))
            }
            None => {
                let others = ["std", "core", "alloc", "stallfree_stress::inject"];
                let path = name.trim_start_matches('<');
                let is_in = |part| path.strip_prefix(part).is_some_and(|p| p.starts_with("::"));
                name.contains("::") && !others.into_iter().any(is_in)
            }
        }
    }
}

/// The path of a file of the standard library, from `library` or `deps` on.
fn in_standard_library(file: &Path) -> Option<&str> {
    let file = file.to_str()?;
    let with_hash = || Some(file.strip_prefix("/rustc/")?.split_once('/')?.1);
    let installed = || Some(file.split_once("/rustlib/src/rust/")?.1);
    (with_hash().or_else(installed)).or_else(|| file.starts_with("/rust/deps/").then(|| &file[6..]))
}

impl Display for Frame {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match &self.function {
            Some(function) => f.write_str(function)?,
            None => write!(f, "{:#x}", self.address)?,
        }
        if let Some(file) = &self.file {
            let here = env::current_dir().unwrap_or_default();
            let nearby = file.strip_prefix(here).unwrap_or(file);
            let file = in_standard_library(file).map_or(nearby, Path::new);
            write!(f, " at {}", file.display())?;
        }
        self.line.map_or(Ok(()), |line| write!(f, ":{line}"))
    }
}

/// Where one thread stood. It displays as its [`frame`](Self::frame), and then a line for each call
/// around that one.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Location {
    /// The index of the thread.
    pub thread: usize,
    /// Its calls, the innermost first. Off Linux these are only the calls that were inlined at the
    /// instruction. It is empty if the thread or the platform did not tell.
    pub frames: Vec<Frame>,
}

impl Location {
    /// The innermost frame of the code under test, or else the innermost of all. A thread often
    /// stands in the standard library, whose frames this passes over.
    #[must_use]
    pub fn frame(&self) -> Option<&Frame> {
        self.frames.get(self.innermost_under_test().unwrap_or(0))
    }

    fn innermost_under_test(&self) -> Option<usize> {
        self.frames.iter().position(Frame::is_under_test)
    }

    /// The frames of the code under test, or all if there is no telling.
    fn calls(&self) -> impl Iterator<Item = &Frame> {
        let all = self.innermost_under_test().is_none();
        (self.frames.iter()).filter(move |frame| all || frame.is_under_test())
    }

    /// The same for two stacks that are at the same lines of the code under test.
    pub(crate) fn fingerprint(&self) -> u64 {
        let mut hasher = DefaultHasher::new();
        for frame in self.calls() {
            (&frame.file, frame.line.ok_or(frame.address)).hash(&mut hasher);
        }
        hasher.finish()
    }

    /// Says how to get lines, if one of `locations` lacks them.
    pub(crate) fn write_advice<'a>(
        f: &mut Formatter<'_>,
        locations: impl IntoIterator<Item = &'a Self>,
    ) -> fmt::Result {
        let mut frames = locations.into_iter().filter(|at| !at.frames.is_empty());
        if frames.any(|at| {
            at.innermost_under_test()
                .is_none_or(|i| at.frames[i].file.is_none())
        }) {
            f.write_str(
                "\n  For files, lines and inlined functions, build or install with \
                 CARGO_PROFILE_RELEASE_DEBUG=line-tables-only,\n  \
                 or set `debug = \"line-tables-only\"` and no `strip` in the Cargo profile.",
            )?;
        }
        Ok(())
    }
}

impl Display for Location {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Some(frame) = self.frame() else {
            return f.write_str("an unknown place");
        };
        write!(f, "{frame}")?;
        // Of the library's frames, the one that was called and those of its locks and channels.
        let inner = self.frames[..self.innermost_under_test().unwrap_or(0)].iter();
        for (depth, frame) in inner.rev().enumerate() {
            let file = frame.file.as_deref().and_then(in_standard_library);
            if depth == 0 || file.is_some_and(|file| file.contains("std/src/sync/")) {
                write!(f, "\n      within {frame}")?;
            }
        }
        (self.calls().skip(1)).try_for_each(|frame| write!(f, "\n    called from {frame}"))
    }
}

/// Reads the debug information, which allocates and locks. So it is for after a trial.
#[derive(Default)]
pub(crate) struct Resolver(HashMap<usize, Vec<Frame>>);

impl Resolver {
    pub(crate) fn locate(&mut self, stack: &RawStack) -> Location {
        let mut frames = Vec::new();
        let addresses = stack.addresses.iter().take_while(|&&address| address != 0);
        for (depth, address) in addresses.enumerate() {
            // A return address is just past its call.
            let address = address - usize::from(depth > 0);
            frames.extend_from_slice(self.0.entry(address).or_insert_with(|| frames_at(address)));
        }
        Location {
            thread: stack.thread,
            frames,
        }
    }
}

/// The function that holds `address`, after those that were inlined into it there.
fn frames_at(address: usize) -> Vec<Frame> {
    let mut frames = Vec::new();
    // `resolve` expects a return address, and steps back by one.
    backtrace::resolve(ptr::without_provenance_mut(address + 1), |symbol| {
        frames.push(Frame {
            function: symbol.name().map(|name| format!("{name:#}")),
            file: symbol.filename().map(Path::to_owned),
            line: symbol.lineno().filter(|&line| line > 0),
            address,
        });
    });
    if frames.is_empty() {
        frames.push(Frame {
            function: None,
            file: None,
            line: None,
            address,
        });
    }
    frames
}
