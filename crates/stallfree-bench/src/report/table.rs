//! Markdown tables that also read well in a terminal.

use std::fmt;

/// A header and rows, which display as Markdown with aligned columns.
#[derive(Clone, Debug)]
pub struct Table(Vec<Vec<String>>);

impl Table {
    /// A table with these columns and no rows.
    pub fn new(header: impl IntoIterator<Item: ToString>) -> Self {
        let mut table = Self(Vec::new());
        table.row(header);
        table
    }

    /// Adds a row. If it is shorter than the others, its last cells are empty.
    pub fn row(&mut self, cells: impl IntoIterator<Item: ToString>) {
        let escape = |cell: String| plain(&cell).replace('|', "\\|");
        let cells = cells.into_iter().map(|cell| escape(cell.to_string()));
        self.0.push(cells.collect());
    }

    pub(super) fn drop_empty_columns(&mut self) {
        for column in (0..self.0[0].len()).rev() {
            if self.0[1..].iter().all(|row| row[column].is_empty()) {
                self.0.iter_mut().for_each(|row| drop(row.remove(column)));
            }
        }
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let columns = self.0.iter().map(Vec::len).fold(0, usize::max);
        let width = |column| {
            let cells = self.0.iter().filter_map(|row| row.get(column));
            cells.fold(1, |width, cell: &String| cell.chars().count().max(width))
        };
        let widths: Vec<usize> = (0..columns).map(width).collect();
        let rule: Vec<String> = widths.iter().map(|&width| "-".repeat(width)).collect();
        for row in [&self.0[0], &rule].into_iter().chain(&self.0[1..]) {
            for (column, width) in widths.iter().enumerate() {
                let cell = row.get(column).map_or("", String::as_str);
                write!(f, "| {cell}{} ", " ".repeat(width - cell.chars().count()))?;
            }
            writeln!(f, "|")?;
        }
        Ok(())
    }
}

/// A user's text, without the characters that would break a line or a picture.
pub(super) fn plain(text: &str) -> String {
    let breaks = |it: char| it.is_control() || matches!(it, '\u{fffe}' | '\u{ffff}');
    text.replace(breaks, " ")
}

/// A figure to three significant digits, or to the unit if it is larger.
#[must_use]
pub fn figure(value: f64) -> String {
    if !value.is_normal() {
        return value.to_string();
    }
    let decimals = (2.0 - value.abs().log10().floor()).clamp(0.0, 8.0) as usize;
    format!("{value:.decimals$}")
}

/// Nanoseconds, in the unit that suits them.
#[must_use]
pub fn time(nanos: f64) -> String {
    match nanos {
        ..1e3 => format!("{} ns", figure(nanos)),
        ..1e6 => format!("{} µs", figure(nanos / 1e3)),
        ..1e9 => format!("{} ms", figure(nanos / 1e6)),
        _ => format!("{} s", figure(nanos / 1e9)),
    }
}

/// Calls a second, in the unit that suits them.
pub(super) fn rate(calls: f64) -> String {
    match calls {
        ..1e3 => format!("{}/s", figure(calls)),
        ..1e6 => format!("{} k/s", figure(calls / 1e3)),
        _ => format!("{} M/s", figure(calls / 1e6)),
    }
}
