//! Shows a history that is not linearizable, with a column for each thread.

use std::collections::BTreeSet;
use std::error::Error;
use std::fmt::{self, Display, Formatter};

use super::linearize::Written;
use crate::history::Event;
use crate::location::{Location, Resolver};

/// Calls on one fresh object that no order explains. It displays a column for each thread, with time
/// running down, and then where the frozen thread stood.
///
/// The calls are from a real run. It ends at the first result that cannot be right, and calls that
/// changed nothing are left out where they do not matter.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counterexample {
    /// How many calls it has.
    pub operations: usize,
    /// Where a thread was frozen during them. It is empty if the violation needed no stall.
    pub frozen: Vec<Location>,
    /// A thread and what it did, in the order of time.
    rows: Vec<(usize, String)>,
}

impl Counterexample {
    pub(super) fn new(history: Vec<Event<Written>>) -> Self {
        let (mut rows, mut frozen, mut resolver) = (Vec::new(), Vec::new(), Resolver::default());
        for event in &history {
            let (thread, call) = (event.thread, &event.operation);
            let (operation, output) = (&call.operation, &call.output);
            let is_during = |time| event.invoked < time && time < event.end();
            let is_alone = !(history.iter()).any(|e| is_during(e.invoked) || is_during(e.end()));
            let note = if call.frozen.is_some() { " frozen" } else { "" };
            frozen.extend(call.frozen.iter().map(|stack| resolver.locate(stack)));
            if is_alone && event.returned.is_some() {
                let note = if note.is_empty() { "" } else { " (frozen)" };
                rows.push((
                    event.invoked,
                    thread,
                    format!("{operation} -> {output}{note}"),
                ));
            } else {
                rows.push((event.invoked, thread, format!("{operation} ...{note}")));
                rows.extend((event.returned).map(|end| (end, thread, format!("... -> {output}"))));
            }
        }
        rows.sort();
        Self {
            operations: history.len(),
            frozen,
            rows: (rows.into_iter().map(|(_, thread, text)| (thread, text))).collect(),
        }
    }
}

impl Display for Counterexample {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str("no order of these calls gives these results in the specification")?;
        let threads: BTreeSet<usize> = self.rows.iter().map(|&(thread, _)| thread).collect();
        let headings: Vec<_> = (threads.iter().map(|&t| (t, format!("thread {t}")))).collect();
        let width = |thread| {
            let cells = headings.iter().chain(&self.rows).filter(|c| c.0 == thread);
            cells.map(|cell| cell.1.chars().count()).max().unwrap_or(0)
        };
        for cells in [headings.as_slice()].into_iter().chain(self.rows.chunks(1)) {
            let column = |&thread: &usize| {
                let text = cells.iter().find(|c| c.0 == thread).map_or("", |c| &c.1);
                text.to_owned() + &" ".repeat(width(thread) - text.chars().count())
            };
            let columns: Vec<String> = threads.iter().map(column).collect();
            write!(f, "\n  {}", columns.join(" | ").trim_end())?;
        }
        for location in &self.frozen {
            write!(f, "\n  thread {} was frozen in {location}", location.thread)?;
        }
        Location::write_advice(f, &self.frozen)
    }
}

impl Error for Counterexample {}
