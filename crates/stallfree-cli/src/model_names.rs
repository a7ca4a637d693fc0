//! Hints for a model's name that was given to a command which calls it something else.

use std::ffi::OsStr;

use clap::builder::{PossibleValue, TypedValueParser};
use clap::error::{ContextKind, ContextValue};
use clap::{Arg, Command};

/// The commands that share their names of models, as columns of [`NEAREST`].
#[derive(Clone, Copy, Debug)]
pub(crate) enum Names {
    RunAndExplore,
    Solve,
    Complex,
}

const COMMANDS: [&str; 3] = ["run", "solve", "complex"];

/// In each row, the models of the three columns that come nearest to each other. The first word of
/// a cell is the model's name.
const NEAREST: [[&str; 3]; 10] = [
    ["threads", "wait-free", "subdivision"],
    [
        "threads --stalled T",
        "t-resilient -t T",
        "t-resilient -t T",
    ],
    ["", "test-and-set", "test-and-set"],
    ["bg", "t-resilient -t T", "t-resilient -t T"],
    ["extended-bg", "t-resilient -t T", "t-resilient -t T"],
    ["k-machines", "wait-free", "subdivision"],
    ["k-concurrent", "rk -k K", "rk -k K"],
    ["k-set-to-k-concurrent", "rk -k K", "rk -k K"],
    ["rk-gate", "rk -k K", "rk -k K"],
    ["tower", "rk -k K", "rk -k K"],
];

impl Names {
    /// Says which command knows `name`, and what to type in this one.
    pub(crate) fn hint(self, name: &OsStr) -> Option<String> {
        let is_named = |cell: &&str| cell.split_whitespace().next().is_some_and(|it| it == name);
        let column = |row: &[&str; 3]| row.iter().position(is_named);
        let (row, column) = NEAREST.iter().find_map(|row| Some((row, column(row)?)))?;
        let here = match row[self as usize] {
            "" => "this command has none like it".into(),
            nearest => format!("the nearest here is `{nearest}`"),
        };
        let (name, command) = (name.display(), COMMANDS[column]);
        Some(format!(
            "`{name}` is a model of `stallfree {command}`; {here}"
        ))
    }
}

/// A parser of a model's name that adds the [hint](Names::hint) to its refusals.
#[derive(Clone, Debug)]
pub(crate) struct Hinted<P>(pub(crate) Names, pub(crate) P);

impl<P: TypedValueParser> TypedValueParser for Hinted<P> {
    type Value = P::Value;

    fn parse_ref(
        &self,
        command: &Command,
        arg: Option<&Arg>,
        name: &OsStr,
    ) -> Result<P::Value, clap::Error> {
        self.1.parse_ref(command, arg, name).map_err(|mut error| {
            if let Some(hint) = self.0.hint(name) {
                error.remove(ContextKind::SuggestedValue);
                error.insert(
                    ContextKind::Suggested,
                    ContextValue::StyledStrs(vec![hint.into()]),
                );
            }
            error
        })
    }

    fn possible_values(&self) -> Option<Box<dyn Iterator<Item = PossibleValue> + '_>> {
        self.1.possible_values()
    }
}
