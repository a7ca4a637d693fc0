//! One line of a task file.

use stallfree_topology::text::quote;

/// The version of the format, which a file that names none has too.
const VERSION: &str = "1";
const ARROWS: [&str; 5] = ["->", "=>", "→", "↦", "⇒"];
/// Word processors turn a hyphen into any of these dashes.
const ABSENT: [&str; 6] = ["-", "_", "⊥", "–", "—", "−"];

/// A vector as it is written. `None` is a process that does not participate.
pub(super) type Words<'a> = Vec<Option<&'a str>>;

pub(super) enum Line<'a> {
    Version,
    OrderOnly,
    OtherwiseAny,
    /// Inputs, and outputs that they allow.
    Entry(Words<'a>, Vec<Words<'a>>),
    /// More outputs for the entry above.
    More(Vec<Words<'a>>),
}

pub(super) fn parse(line: &str) -> Result<Line<'_>, String> {
    if let Some((inputs, outputs)) = ARROWS.iter().find_map(|arrow| line.split_once(arrow)) {
        return Ok(Line::Entry(vector(inputs)?, alternatives(outputs)?));
    }
    if line.starts_with('|') {
        return Ok(Line::More(alternatives(line)?));
    }
    let lower = line.to_lowercase();
    let words = lower.split(|c: char| is_separator(c) || "-:=".contains(c));
    match words.filter(|word| !word.is_empty()).collect::<Vec<_>>()[..] {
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

/// A vector ends at `|`, or at its closing bracket.
fn alternatives(text: &str) -> Result<Vec<Words<'_>>, String> {
    let mut vectors = (text.split(['|', ')', ']']).map(vector)).collect::<Result<Vec<_>, _>>()?;
    vectors.retain(|vector| !vector.is_empty());
    Ok(vectors)
}

fn vector(text: &str) -> Result<Words<'_>, String> {
    let words = text.split(is_separator).filter(|word| !word.is_empty());
    words.map(value).collect()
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
