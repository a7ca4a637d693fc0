//! The rows of a benchmark, and what a reader must know about them.

use std::fmt;

use super::machine::machine;
use super::metric::Metric;
use super::plot;
use super::row::Row;
use super::spread::Spread;
use super::table::{Table, figure, rate, time};

/// What a [`Bench`](crate::Bench) found. It displays as a table, with notes under it.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Results {
    rows: Vec<Row>,
    skipped: Vec<String>,
}

impl Results {
    pub(crate) fn skipping(counts: &[usize], stalled: usize) -> Self {
        let note = |&threads: &usize| {
            let plural = if threads == 1 { "" } else { "s" };
            format!(
                "skipped {threads} thread{plural}: with {stalled} stalled, nobody would be running"
            )
        };
        Self {
            rows: Vec::new(),
            skipped: counts.iter().map(note).collect(),
        }
    }

    /// Adds the rows of each contender at one thread count.
    pub(crate) fn add(&mut self, mut contenders: Vec<Vec<Row>>) {
        if let [first, others @ ..] = &mut contenders[..] {
            for row in (others.iter_mut().flatten()).filter(|row| row.pass.rate.is_none()) {
                let like = first.iter().find(|it| it.operation == row.operation);
                row.ratio = like.and_then(|it| Spread::of_ratios(&it.rates, &row.rates));
            }
        }
        self.rows.extend(contenders.into_iter().flatten());
    }

    /// A row for each thread count, contender and kind of operation, nested in that order.
    #[must_use]
    pub fn rows(&self) -> &[Row] {
        &self.rows
    }

    /// Adds the results of another run, to share one table and one picture with these.
    pub fn append(&mut self, mut other: Self) {
        self.rows.append(&mut other.rows);
        other.skipped.retain(|note| !self.skipped.contains(note));
        self.skipped.append(&mut other.skipped);
    }

    /// What may surprise or mislead: a debug build, thread counts that were skipped, and a pace that
    /// was not kept. The table has these under it.
    #[must_use]
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = self.skipped.clone();
        if cfg!(debug_assertions) {
            warnings.push("this is a debug build, whose figures mislead: use --release".to_owned());
        }
        if self.rows.iter().any(Row::fell_behind) {
            let note =
                "some threads fell behind the rate, so their latencies grow with the duration";
            warnings.push(note.to_owned());
        }
        warnings
    }

    /// A JSON list with an object for each row.
    #[must_use]
    pub fn json(&self) -> String {
        serde_json::to_string_pretty(&self.rows).expect("a row has only text and numbers")
    }

    /// An SVG picture of latency by thread count, with the silence if threads were stalled.
    #[must_use]
    pub fn svg(&self) -> String {
        let mut metrics = Metric::LATENCIES.to_vec();
        if self.rows.iter().all(|row| row.calls() == 0) {
            metrics = vec![Metric::TotalRate];
        }
        if self.rows.iter().any(|row| row.stalled() > 0) {
            metrics.push(Metric::Silence);
        }
        self.svg_of(&metrics)
    }

    /// An SVG picture of these `metrics` by thread count, with a line for each contender.
    #[must_use]
    pub fn svg_of(&self, metrics: &[Metric]) -> String {
        plot::picture(&self.rows, metrics).expect("drawing into a string cannot fail")
    }

    /// With the contenders of one operation and thread count side by side.
    fn table(&self) -> Table {
        let latencies = Metric::LATENCIES.map(Metric::name);
        let names = ["object", "operation", "threads", "contender"].into_iter();
        let more = ["rate", "ratio", "silence", "stalls", "met"];
        let mut table = Table::new(names.chain(latencies).chain(more));
        let mut rows = Vec::from_iter(&self.rows);
        rows.sort_by_cached_key(|row| {
            let object = |it: &Row| it.object == row.object;
            let operation = |it: &Row| object(it) && it.operation == row.operation;
            let all = || self.rows.iter();
            (all().position(object), all().position(operation))
        });
        for row in rows {
            let mark = if row.is_crowded() { "*" } else { "" };
            let threads = format!("{}{mark}", row.threads());
            let names = [&row.object, &row.operation, &threads, &row.contender];
            let latencies = Metric::LATENCIES.map(|it| row.pass.timed.then(|| it.text(row)));
            let share = |met| format!("{:.1}%", 100.0 * met as f64 / row.calls().max(1) as f64);
            let more = [
                Some(rate(row.rate())),
                row.ratio.map(|ratio| figure(ratio.median) + "×"),
                Metric::Silence.of(row).map(time),
                (row.stalled() > 0).then(|| row.stalls.to_string()),
                row.met_calls.map(share),
            ];
            let figures = latencies.into_iter().chain(more);
            let figures = figures.map(Option::unwrap_or_default);
            table.row(names.map(String::clone).into_iter().chain(figures));
        }
        table.drop_empty_columns();
        table
    }

    /// A note for each thing in the table that needs one.
    fn notes(&self) -> Vec<String> {
        let any = |needs: fn(&Row) -> bool| self.rows.iter().any(needs);
        let timed = self.rows.iter().find(|row| row.pass.timed);
        let empty = timed.map(|row| time(row.empty_call.as_nanos() as f64));
        let paced = self.rows.iter().find_map(|row| row.pass.rate);
        let figures = [
            empty.map(|it| {
                format!("An empty call measures {it}. For calls as quick, go by the rate.")
            }),
            paced.map(|it| {
                format!("Paced at {it} calls a second, each timed from when it was due.")
            }),
        ];
        let marks = MARKS.iter().filter(|(needs, _)| any(*needs));
        let marks = marks.map(|&(_, note)| note.to_owned());
        figures.into_iter().flatten().chain(marks).collect()
    }
}

/// Whether a row has a mark or a column, and what that means.
type Mark = (fn(&Row) -> bool, &'static str);
const MARKS: [Mark; 5] = [
    (
        |row| row.pass.timed && !row.has_enough_calls(0.9999),
        "–: too few calls. A percentile needs 10 calls beyond it.",
    ),
    (
        Row::is_crowded,
        "*: more threads than cores, so a latency may include a wait for a core.",
    ),
    (
        |row| row.ratio.is_some(),
        "ratio: the first contender's rate over this one's, as the median of paired repeats.",
    ),
    (
        |row| row.stalled() > 0,
        "silence: the longest time with no call finished. Other figures omit stalled threads.",
    ),
    (
        |row| row.met_calls.is_some(),
        "met: calls that overlapped another in the same object, whose making is in the rate.",
    ),
];

impl fmt::Display for Results {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.rows.is_empty() {
            writeln!(f, "{}", self.table())?;
        }
        write!(f, "Measured on {}.", machine())?;
        (self.notes().iter()).try_for_each(|note| write!(f, "\n{note}"))?;
        (self.warnings().iter()).try_for_each(|warning| write!(f, "\nwarning: {warning}"))
    }
}
