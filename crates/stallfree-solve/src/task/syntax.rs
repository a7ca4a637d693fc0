//! One line of a task file.

use stallfree_topology::text::quote;

use crate::limits::MAX_PROCESSES;

/// The version of the format, which a file that names none has too.
const VERSION: &str = "1";
const ARROWS: [&str; 5] = ["->", "=>", "→", "↦", "⇒"];
/// Word processors turn a hyphen into any of these dashes.
const ABSENT: [&str; 6] = ["-", "_", "⊥", "–", "—", "−"];

/// A vector as it is written.
pub(super) struct Words<'a> {
    /// No more than a vector may have. `None` is a process that does not participate.
    pub(super) first: Vec<Option<&'a str>>,
    pub(super) count: usize,
}

pub(super) enum Line<'a> {
    Version,
    OrderOnly,
    OtherwiseAny,
    /// Inputs, and the text of the [`alternatives`] that they allow.
    Entry(Words<'a>, &'a str),
    /// More outputs for the entry above.
    More(&'a str),
}

pub(super) fn parse(line: &str) -> Result<Line<'_>, String> {
    if let Some((inputs, outputs)) = ARROWS.iter().find_map(|arrow| line.split_once(arrow)) {
        return Ok(Line::Entry(vector(inputs)?, outputs));
    }
    if line.starts_with('|') {
        return Ok(Line::More(line));
    }
    let lower = line.to_lowercase();
    let words = lower.split(|c: char| is_separator(c) || "-:=".contains(c));
    match words
        .filter(|word| !word.is_empty())
        .take(3)
        .collect::<Vec<_>>()[..]
    {
        ["version", VERSION] => Ok(Line::Version),
        ["version", other] => Err(format!(
            "the file has version {}, and this release reads version {VERSION}",
            quote(other)
        )),
        ["order", "only"] => Ok(Line::OrderOnly),
        ["otherwise", "any"] => Ok(Line::OtherwiseAny),
        _ => Err(format!(
            "expected inputs, `->` and the outputs that they allow, as in `0 1 -> 0 0 | 1 1`, found {}; a comment starts with `#`",
            quote(line)
        )),
    }
}

/// Output vectors, each of which ends at `|` or at its closing bracket. They are parsed one at a
/// time, so that the caller can refuse a huge line before it takes any memory.
pub(super) fn alternatives(text: &str) -> impl Iterator<Item = Result<Words<'_>, String>> {
    let vectors = text.split(['|', ')', ']']);
    vectors
        .filter(|text| !text.chars().all(is_separator))
        .map(vector)
}

fn vector(text: &str) -> Result<Words<'_>, String> {
    let mut words = text.split(is_separator).filter(|word| !word.is_empty());
    let first = words.by_ref().take(MAX_PROCESSES).map(value);
    let first = first.collect::<Result<Vec<_>, _>>()?;
    let count = first.len() + words.count();
    Ok(Words { first, count })
}

fn value(word: &str) -> Result<Option<&str>, String> {
    if ABSENT.contains(&word) {
        Ok(None)
    } else if is_range(word) {
        Err(format!(
            "{} looks like a range; list each vector, with `|` between them",
            quote(word)
        ))
    } else if word.contains(char::is_alphanumeric)
        && word
            .chars()
            .all(|c| c.is_alphanumeric() || "_+-./'".contains(c))
    {
        Ok(Some(word))
    } else {
        Err(format!(
            "expected a value, which is a number or a word, or `-` for a process that does not participate, found {}",
            quote(word)
        ))
    }
}

/// Read as one value, `1..3` or `1-3` would silently give another task.
fn is_range(word: &str) -> bool {
    let is_number = |end: &str| end.parse::<u64>().is_ok();
    word.contains("..")
        || word
            .split_once('-')
            .is_some_and(|(low, high)| is_number(low) && is_number(high))
}

fn is_separator(c: char) -> bool {
    c.is_whitespace() || ",;()[]{}".contains(c)
}
