//! Task files: input vectors, and the outputs that each allows.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::io::Read;
use std::sync::Arc;

use stallfree_topology::text::Text;

use super::definition::{Task, spell};
use super::names::Names;
use super::syntax::{self, Line, Words};
use crate::error::Error;
use crate::limits::MAX_PROCESSES;
use crate::vector::{Set, Vector};

/// Each is kept with all its parts, of which there are up to 127.
const MAX_OUTPUT_VECTORS: usize = 100_000;

impl Task {
    /// Reads a task file, which every later release will read too.
    ///
    /// A line has an input vector, `->`, and the output vectors that it allows, with `|` between them.
    /// `-` is a process that does not participate, `#` starts a comment, and a line that starts with
    /// `|` continues the one above. Three other lines may stand anywhere:
    ///
    /// - `version 1` names the format. A file without it has version 1.
    /// - `order-only` has the effect of [`Task::order_only`].
    /// - `otherwise any` lets participants that have no line give any outputs. Without it, every part
    ///   of an input vector needs a line.
    ///
    /// ```
    /// use stallfree_solve::Task;
    ///
    /// let consensus = "a - -> a -\n- b -> - b\na b -> a a | b b";
    /// assert_eq!(Task::read("consensus", consensus.as_bytes())?.processes(), 2);
    ///
    /// let error = Task::read("slip", "a - -> a b".as_bytes()).unwrap_err();
    /// assert_eq!(error.to_string(), "line 1: process 1 has an output but no input");
    /// # Ok::<(), stallfree_solve::Error>(())
    /// ```
    ///
    /// # Errors
    /// If reading fails, a line is wrong or missing, or two lines contradict each other.
    pub fn read(name: impl Into<String>, reader: impl Read) -> Result<Self, Error> {
        let mut file = File::default();
        for (line, text) in Text::read(reader)?.lines() {
            file.add(line, text)
                .map_err(|reason| Error::Line { line, reason })?;
        }
        file.into_task(name.into())
    }
}

#[derive(Default)]
struct File {
    n: usize,
    inputs: Names,
    outputs: Names,
    entries: Vec<Entry>,
    output_vectors: usize,
    order_only: bool,
    otherwise_any: bool,
}

struct Entry {
    line: usize,
    inputs: Vector,
    /// Each with the line that it stands on.
    outputs: Vec<(usize, Vector)>,
}

impl File {
    fn add(&mut self, line: usize, text: &str) -> Result<(), String> {
        match syntax::parse(text)? {
            Line::Version => {}
            Line::OrderOnly => self.order_only = true,
            Line::OtherwiseAny => self.otherwise_any = true,
            Line::Entry(inputs, outputs) => {
                self.add_inputs(line, &inputs)?;
                self.add_outputs(line, &outputs)?;
            }
            Line::More(outputs) => self.add_outputs(line, &outputs)?,
        }
        Ok(())
    }

    fn add_inputs(&mut self, line: usize, words: &Words<'_>) -> Result<(), String> {
        let found = words.len();
        if words.iter().all(Option::is_none) {
            return Err("no process has an input".into());
        } else if found > MAX_PROCESSES {
            return Err(format!(
                "there are {found} inputs, and the limit is {MAX_PROCESSES} processes"
            ));
        } else if let Some(first) = self.entries.first().filter(|_| found != self.n) {
            return Err(format!(
                "expected {} inputs as on line {}, found {found}; write `-` for a process that does not participate",
                self.n, first.line
            ));
        }
        self.n = found;
        let (inputs, outputs) = (self.inputs.vector(words)?, Vec::new());
        self.entries.push(Entry {
            line,
            inputs,
            outputs,
        });
        Ok(())
    }

    fn add_outputs(&mut self, line: usize, vectors: &[Words<'_>]) -> Result<(), String> {
        let entry = (self.entries.last_mut())
            .ok_or("a line that starts with `|` continues one with `->`")?;
        for words in vectors {
            if words.len() != self.n {
                return Err(format!(
                    "expected {} outputs, found {}; put `|` between two output vectors, and spaces or commas between values",
                    self.n,
                    words.len()
                ));
            }
            let outputs = self.outputs.vector(words)?;
            for process in 0..self.n {
                match (entry.inputs.get(process), outputs.get(process)) {
                    (None, Some(_)) => {
                        return Err(format!("process {process} has an output but no input"));
                    }
                    (Some(_), None) => {
                        return Err(format!("process {process} has an input but no output"));
                    }
                    _ => {}
                }
            }
            entry.outputs.push((line, outputs));
            self.output_vectors += 1;
            if self.output_vectors > MAX_OUTPUT_VECTORS {
                return Err(format!("the limit is {MAX_OUTPUT_VECTORS} output vectors"));
            }
        }
        Ok(())
    }

    fn spell(&self, inputs: Vector) -> String {
        spell(&self.inputs.list, self.n, inputs)
    }

    /// The entry of each input vector. One may be repeated only with the same outputs.
    fn index(&self) -> Result<HashMap<Vector, &Entry>, Error> {
        let allowed = |entry: &Entry| {
            entry
                .outputs
                .iter()
                .map(|&(_, v)| v)
                .collect::<BTreeSet<_>>()
        };
        let mut index = HashMap::new();
        for entry in &self.entries {
            let first = *index.entry(entry.inputs).or_insert(entry);
            let reason = if entry.outputs.is_empty() {
                "no output follows `->`".into()
            } else if allowed(first) != allowed(entry) {
                format!(
                    "line {} gives the inputs `{}` other outputs; list them all in one place, with `|` between them",
                    first.line,
                    self.spell(entry.inputs)
                )
            } else {
                continue;
            };
            return Err(Error::Line {
                line: entry.line,
                reason,
            });
        }
        Ok(index)
    }

    /// Every part of an input vector has a line, and every line is part of an input vector.
    fn check_coverage(&self, index: &HashMap<Vector, &Entry>) -> Result<(), Error> {
        let (all, mut reached) = (Set::all(self.n), HashSet::new());
        for entry in self
            .entries
            .iter()
            .filter(|entry| entry.inputs.members() == all)
        {
            for part in all.subsets().map(|set| entry.inputs.only(set)) {
                if index.contains_key(&part) {
                    reached.insert(part);
                } else if !self.otherwise_any {
                    let reason = format!(
                        "no line says what is allowed when only `{}` participate; add one, or the line `otherwise any`",
                        self.spell(part)
                    );
                    return Err(Error::Line {
                        line: entry.line,
                        reason,
                    });
                }
            }
        }
        let stray = self
            .entries
            .iter()
            .find(|entry| !reached.contains(&entry.inputs));
        stray.map_or(Ok(()), |entry| {
            let reason = format!(
                "the inputs `{}` are not part of a line in which all {} processes have an input",
                self.spell(entry.inputs),
                self.n
            );
            Err(Error::Line {
                line: entry.line,
                reason,
            })
        })
    }

    /// What some processes may answer alone must stay allowed when others start afterwards.
    fn check_late_arrivals(
        &self,
        index: &HashMap<Vector, &Entry>,
        allowed: &HashSet<(Vector, Vector)>,
    ) -> Result<(), Error> {
        for larger in &self.entries {
            let parts = larger.inputs.members().subsets();
            let smaller = parts.filter_map(|set| index.get(&larger.inputs.only(set)));
            let mut early = smaller.flat_map(|entry| &entry.outputs);
            if let Some(&(line, outputs)) =
                early.find(|&&(_, v)| !allowed.contains(&(larger.inputs, v)))
            {
                let reason = format!(
                    "the outputs `{}` contradict line {}: if the others of `{}` start after that answer, nothing is allowed",
                    spell(&self.outputs.list, self.n, outputs),
                    larger.line,
                    self.spell(larger.inputs)
                );
                return Err(Error::Line { line, reason });
            }
        }
        Ok(())
    }

    fn into_task(self, name: String) -> Result<Task, Error> {
        if self.entries.is_empty() {
            return Err(Error::invalid(
                "the file has no input vector; write one a line, as in `0 1 -> 0 0 | 1 1`",
            ));
        }
        let index = self.index()?;
        self.check_coverage(&index)?;
        let mut allowed = HashSet::new();
        for (&inputs, entry) in &index {
            for &(_, outputs) in &entry.outputs {
                allowed.extend(
                    inputs
                        .members()
                        .subsets()
                        .map(|set| (inputs, outputs.only(set))),
                );
            }
        }
        self.check_late_arrivals(&index, &allowed)?;

        let listed: HashSet<_> = index.into_keys().collect();
        let whole = listed
            .iter()
            .filter(|inputs| inputs.members().len() == self.n);
        let vectors = whole.copied().collect();
        let rule = move |inputs, outputs| {
            allowed.contains(&(inputs, outputs)) || !listed.contains(&inputs)
        };
        let task = Task::from_rule(
            name,
            self.inputs.list,
            vectors,
            self.outputs.list,
            Arc::new(rule),
        )?;
        Ok(if self.order_only {
            task.order_only()
        } else {
            task
        })
    }
}
