//! Quoting for the commands that we print for a user to paste.

use std::ffi::OsStr;

/// `word` as one word of a POSIX shell, in quotes only if it needs them.
pub(crate) fn quote(word: impl AsRef<OsStr>) -> String {
    let word = word.as_ref();
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "+,-./:@_".contains(c);
    match word.to_str() {
        Some(text) if !text.is_empty() && text.chars().all(is_plain) => text.to_owned(),
        Some(text) if !text.contains(char::is_control) => {
            format!("'{}'", text.replace('\'', r"'\''"))
        }
        // A terminal would act on control characters, and garble bytes that are not UTF-8.
        _ => {
            let escape = |&byte: &u8| match char::from(byte) {
                c if is_plain(c) => c.to_string(),
                _ => format!("\\{byte:03o}"),
            };
            let escaped: String = word.as_encoded_bytes().iter().map(escape).collect();
            format!("$'{escaped}'")
        }
    }
}

#[test]
fn words_are_quoted_only_as_far_as_they_need() {
    for (word, quoted) in [
        ("renaming:1,3,5", "renaming:1,3,5"),
        ("", "''"),
        ("my tasks/$x*.txt", "'my tasks/$x*.txt'"),
        ("it's", r"'it'\''s'"),
        ("a\n1'", r"$'a\0121\047'"),
    ] {
        assert_eq!(quote(word), quoted);
    }
}
