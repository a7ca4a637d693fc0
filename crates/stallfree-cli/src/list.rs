//! Arguments that are lists, separated by commas, spaces or both.

use std::ffi::OsStr;

use clap::builder::{PossibleValue, TypedValueParser};
use clap::{Arg, Command, Error};

/// The items of one occurrence of an option. Under this name, clap takes it for a single value.
pub(crate) type List<T> = Vec<T>;

/// Splits `text` into items. Two commas in a row give an empty item, since a value was left out.
pub(crate) fn split(text: &str) -> impl Iterator<Item = &str> {
    let text = text.trim();
    let parts = text.strip_suffix(',').unwrap_or(text).split(',');
    parts.flat_map(|part| {
        let missing = part.trim().is_empty().then_some("");
        part.split_whitespace().chain(missing)
    })
}

/// Parses a [`List`], each item with `P`.
#[derive(Clone)]
pub(crate) struct ListOf<P>(pub(crate) P);

impl<P: TypedValueParser> TypedValueParser for ListOf<P> {
    type Value = List<P::Value>;

    fn parse_ref(
        &self,
        command: &Command,
        argument: Option<&Arg>,
        value: &OsStr,
    ) -> Result<Self::Value, Error> {
        split(&value.to_string_lossy())
            .map(|item| self.0.parse_ref(command, argument, item.as_ref()))
            .collect()
    }

    fn possible_values(&self) -> Option<Box<dyn Iterator<Item = PossibleValue> + '_>> {
        self.0.possible_values()
    }
}
