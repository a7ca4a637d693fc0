//! One call on a stack: its name from the debug information, and whose code it is.

use std::fmt::{self, Display, Formatter};
use std::path::{Path, PathBuf};
use std::{env, ptr};

use super::c_library;

/// The modules of this crate that stand between a trial and the code under test.
const HARNESS: [&str; 3] = ["inject", "against", "history"];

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
    /// An address in or just before the instruction, in this run of the program.
    pub address: usize,
}

impl Frame {
    /// Whether this is Rust code that belongs neither to the standard library nor to the injector.
    pub(super) fn is_under_test(&self) -> bool {
        let Some(file) = &self.file else {
            let name = self.function.as_deref().unwrap_or_default();
            let mut path = name.trim_start_matches('<').split("::");
            return match (path.next(), path.next()) {
                (Some("std" | "core" | "alloc"), _) | (_, None) => false,
                (Some("stallfree_stress"), Some(module)) => !HARNESS.contains(&module),
                _ => true,
            };
        };
        let source = Path::new(file!()).ancestors().nth(2).unwrap_or(file);
        let stem = file.with_extension("");
        let is_in = |module| {
            stem.ancestors()
                .any(|path| path.ends_with(source.join(module)))
        };
        file.extension().is_some_and(|extension| extension == "rs")
            && in_standard_library(file).is_none()
            && !HARNESS.into_iter().any(is_in)
    }
}

/// `name` without its generic arguments, which can fill a screen.
fn without_generics(name: &str) -> String {
    let (mut short, mut depth, mut previous) = (String::new(), 0, ' ');
    for character in name.chars() {
        match character {
            '<' if depth > 0 || previous.is_alphanumeric() || previous == '}' => depth += 1,
            '>' if depth > 0 && previous != '-' => depth -= 1,
            _ if depth == 0 => short.push(character),
            _ => {}
        }
        previous = character;
    }
    short
}

/// The path of a file of the standard library, from `library` or `deps` on.
pub(super) fn in_standard_library(file: &Path) -> Option<&str> {
    let file = file.to_str()?;
    let with_hash = || Some(file.strip_prefix("/rustc/")?.split_once('/')?.1);
    let installed = || Some(file.split_once("/rustlib/src/rust/")?.1);
    (with_hash().or_else(installed)).or_else(|| file.starts_with("/rust/deps/").then(|| &file[6..]))
}

impl Display for Frame {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match &self.function {
            Some(function) => f.write_str(&without_generics(function))?,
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

/// The function that holds `address`, after those that were inlined into it there.
pub(super) fn frames_at(address: usize) -> Vec<Frame> {
    let exact = resolve(address);
    let has_lines = |frames: &[Frame]| frames.iter().all(|f| f.file.is_none() || f.line.is_some());
    if has_lines(&exact) {
        return exact;
    }
    // The compiler gives some instructions no line. Like a debugger, take that of the one before.
    let function = |frames: &[Frame]| frames.last().map(|frame| frame.function.clone());
    let earlier = (1..64).map(|back| resolve(address - back));
    let mut earlier = earlier.take_while(|frames| function(frames) == function(&exact));
    (earlier.find(|frames| has_lines(frames))).unwrap_or_else(|| exact.clone())
}

fn resolve(address: usize) -> Vec<Frame> {
    let bare = Frame {
        function: c_library::name_of(address),
        file: None,
        line: None,
        address,
    };
    let mut frames = Vec::new();
    if bare.function.is_none() {
        // `resolve` expects a return address, and steps back by one.
        backtrace::resolve(ptr::without_provenance_mut(address + 1), |symbol| {
            frames.push(Frame {
                function: symbol.name().map(|name| format!("{name:#}")),
                file: symbol.filename().map(Path::to_owned),
                line: symbol.lineno().filter(|&line| line > 0),
                address,
            });
        });
    }
    if frames.is_empty() {
        vec![bare]
    } else {
        frames
    }
}
