//! Markdown tables that also read well in a terminal.

use std::fmt;

/// A header and rows of the same length.
#[derive(Debug)]
pub struct Table(Vec<Vec<String>>);

impl Table {
    /// A table with these columns and no rows.
    pub fn new(header: impl IntoIterator<Item: ToString>) -> Self {
        let mut table = Self(Vec::new());
        table.row(header);
        table
    }

    /// Adds a row.
    pub fn row(&mut self, cells: impl IntoIterator<Item: ToString>) {
        self.0
            .push(cells.into_iter().map(|cell| cell.to_string()).collect());
    }

    /// The table under a heading and a note, or nothing if it has no rows.
    #[must_use]
    pub fn section(&self, heading: &str, note: &str) -> String {
        if self.0.len() == 1 {
            return String::new();
        }
        format!("\n### {heading}\n\n{note}\n\n{self}")
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let width = |column: usize| {
            self.0
                .iter()
                .map(|row| row[column].chars().count())
                .fold(1, usize::max)
        };
        let widths: Vec<usize> = (0..self.0[0].len()).map(width).collect();
        let rule: Vec<String> = widths.iter().map(|&width| "-".repeat(width)).collect();
        for row in [&self.0[0], &rule].into_iter().chain(&self.0[1..]) {
            for (cell, &width) in row.iter().zip(&widths) {
                write!(f, "| {cell:width$} ")?;
            }
            writeln!(f, "|")?;
        }
        Ok(())
    }
}

/// A figure to three significant digits, or to the unit if it is larger.
#[must_use]
pub fn figure(value: f64) -> String {
    if !value.is_normal() {
        return value.to_string();
    }
    let decimals = (2.0 - value.log10().floor()).clamp(0.0, 6.0) as usize;
    format!("{value:.decimals$}")
}

/// Nanoseconds, in the unit that suits them.
#[must_use]
pub fn time(nanos: f64) -> String {
    match nanos {
        ..1e3 => format!("{} ns", figure(nanos)),
        ..1e6 => format!("{} µs", figure(nanos / 1e3)),
        _ => format!("{} ms", figure(nanos / 1e6)),
    }
}

/// What a ratio should be.
#[derive(Clone, Copy, Debug, serde::Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Target {
    /// This or more.
    AtLeast(f64),
    /// More than this.
    Above(f64),
    /// This or less.
    AtMost(f64),
}

impl Target {
    /// Whether `ratio` meets the target. One that could not be worked out does not.
    #[must_use]
    pub fn is_met(self, ratio: f64) -> bool {
        match self {
            Self::AtLeast(bound) => ratio >= bound,
            Self::Above(bound) => ratio > bound,
            Self::AtMost(bound) => ratio <= bound,
        }
    }

    /// "met" or "missed".
    #[must_use]
    pub fn verdict(self, ratio: f64) -> &'static str {
        if self.is_met(ratio) { "met" } else { "missed" }
    }
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::AtLeast(bound) => write!(f, "≥ {bound}×"),
            Self::Above(bound) => write!(f, "> {bound}×"),
            Self::AtMost(bound) => write!(f, "≤ {bound}×"),
        }
    }
}

#[test]
fn targets_can_be_missed() {
    use Target::{Above, AtLeast, AtMost};
    for (target, met, missed) in [
        (AtLeast(0.8), 0.8, 0.79),
        (Above(1.0), 1.01, 1.0),
        (AtMost(0.1), 0.1, 0.11),
    ] {
        let verdicts = [met, missed, f64::NAN].map(|ratio| target.verdict(ratio));
        assert_eq!(verdicts, ["met", "missed", "missed"]);
    }
}
