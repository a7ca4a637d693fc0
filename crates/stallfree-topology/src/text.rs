//! A user's text: reading it from a file as people save one, and showing it in errors and pictures.

use std::fmt;
use std::io::{self, Read};

use crate::limits::MAX_BYTES;

/// A file of lines, in which `#` starts a comment.
///
/// It may be UTF-8 or UTF-16, with or without a byte-order mark, and lines end in LF, CRLF or CR.
/// Bytes that do not decode become U+FFFD, which is harmless in a comment.
///
/// ```
/// use stallfree_topology::text::Text;
///
/// let text = Text::read("# a title\r\n\r\n  one  # and a comment\r\n".as_bytes())?;
/// assert_eq!(Vec::from_iter(text.lines()), [(3, "one")]);
/// # Ok::<(), stallfree_topology::text::ReadError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Text(String);

/// Why [`Text::read`] failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ReadError {
    /// The input has more than 64 MiB.
    #[error("the file is longer than the limit of {} MiB", MAX_BYTES >> 20)]
    TooLong,
    /// The input is binary, or text in another encoding.
    #[error("the file is not UTF-8 or UTF-16 text")]
    Encoding,
    /// Reading failed.
    #[error(transparent)]
    Io(#[from] io::Error),
}

impl Text {
    /// Reads all of `reader`.
    ///
    /// # Errors
    /// If reading fails, or the input is not text or has more than 64 MiB.
    pub fn read(reader: impl Read) -> Result<Self, ReadError> {
        let mut bytes = Vec::new();
        reader.take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes)?;
        if bytes.len() > MAX_BYTES {
            return Err(ReadError::TooLong);
        }
        decode(bytes).map(Self)
    }

    /// Each line that has content, with its number from 1. Comments and outer blanks are cut off.
    pub fn lines(&self) -> impl Iterator<Item = (usize, &str)> {
        let lines = (1..).zip(self.parts());
        lines
            .filter_map(|(number, (content, _))| (!content.is_empty()).then_some((number, content)))
    }

    /// The content and the comment of every line.
    pub(crate) fn parts(&self) -> impl Iterator<Item = (&str, &str)> {
        let lines = self.0.lines().flat_map(|line| line.split('\r'));
        lines.map(|line| {
            let (content, comment) = line.split_once('#').unwrap_or((line, ""));
            (trim(content), trim(comment))
        })
    }
}

/// The text of a file in any encoding that [`Text`] takes. A byte-order mark stays in it.
///
/// # Errors
/// If the bytes are not text.
pub fn decode(bytes: Vec<u8>) -> Result<String, ReadError> {
    // With no byte-order mark, UTF-16 shows in the zero half of its first character.
    let text = match bytes[..] {
        [0xff, 0xfe, ..] | [1..=0xff, 0, ..] => utf16(&bytes, u16::from_le_bytes)?,
        [0xfe, 0xff, ..] | [0, ..] => utf16(&bytes, u16::from_be_bytes)?,
        _ => String::from_utf8(bytes)
            .unwrap_or_else(|error| String::from_utf8_lossy(error.as_bytes()).into_owned()),
    };
    if text.contains('\0') {
        return Err(ReadError::Encoding);
    }
    Ok(text)
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, ReadError> {
    let (pairs, []) = bytes.as_chunks() else {
        return Err(ReadError::Encoding);
    };
    let characters = char::decode_utf16(pairs.iter().copied().map(unit));
    Ok(characters
        .map(|decoded| decoded.unwrap_or(char::REPLACEMENT_CHARACTER))
        .collect())
}

/// Cuts off what a user cannot see: white space, the byte-order marks of concatenated files, the
/// zero-width spaces of pasted text, and DOS's end of file.
pub(crate) fn trim(text: &str) -> &str {
    text.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\x1a'))
}

/// `text` in quotes for an error message: cut if it is long, and with nothing invisible in it.
#[must_use]
pub fn quote(text: &str) -> String {
    const MOST_CHARACTERS: usize = 60;
    match text.char_indices().nth(MOST_CHARACTERS) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}

/// `count` and `noun`, which is made plural unless the count is 1: `1 state`, `2 processes`.
#[must_use]
pub fn counted<N: fmt::Display>(count: N, noun: &str) -> String {
    let count = count.to_string();
    match noun {
        _ if count == "1" => format!("1 {noun}"),
        "vertex" => format!("{count} vertices"),
        _ if noun.ends_with('s') || noun.ends_with("sh") => format!("{count} {noun}es"),
        _ => format!("{count} {noun}s"),
    }
}

/// `text` as the content of an SVG element or attribute. A character that XML forbids, or that
/// would not show, is written as in a Rust string.
///
/// ```
/// assert_eq!(stallfree_topology::text::escape_xml("<b>&\0"), r"&lt;b&gt;&amp;\0");
/// ```
#[must_use]
pub fn escape_xml(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '&' => escaped.push_str("&amp;"),
            '<' => escaped.push_str("&lt;"),
            '>' => escaped.push_str("&gt;"),
            '"' => escaped.push_str("&quot;"),
            '\'' => escaped.push_str("&apos;"),
            '\0'..='\x1f' | '\x7f'..='\u{9f}' | '\u{fffe}' | '\u{ffff}' => {
                escaped.extend(character.escape_debug());
            }
            _ => escaped.push(character),
        }
    }
    escaped
}
