//! Hints for a model's name that was given to a command which calls it something else.

use clap::error::{ContextKind, ContextValue};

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
    pub(crate) fn hint(self, name: &str) -> Option<String> {
        let is_named = |cell: &&str| cell.split_whitespace().next() == Some(name);
        let column = |row: &[&str; 3]| row.iter().position(is_named);
        let (row, column) = NEAREST.iter().find_map(|row| Some((row, column(row)?)))?;
        let here = match row[self as usize] {
            "" => "this command has none like it".into(),
            nearest => format!("the nearest here is `{nearest}`"),
        };
        let command = COMMANDS[column];
        Some(format!(
            "`{name}` is a model of `stallfree {command}`; {here}"
        ))
    }
}

/// Adds the [hint](Names::hint) if `error` refuses the value of `--model` or `--kind`.
pub(crate) fn with_hint(mut error: clap::Error) -> clap::Error {
    let text = |kind| error.get(kind).map(ToString::to_string).unwrap_or_default();
    let names = match text(ContextKind::InvalidArg).split(' ').next() {
        Some("--model") => Names::RunAndExplore,
        Some("--kind") => Names::Complex,
        _ => return error,
    };
    if let Some(hint) = names.hint(&text(ContextKind::InvalidValue)) {
        error.remove(ContextKind::SuggestedValue);
        let hint = ContextValue::StyledStrs(vec![hint.into()]);
        error.insert(ContextKind::Suggested, hint);
    }
    error
}
