//! The constraints on a map: for each run, a table of the outputs that its participants may give.

use std::collections::{BTreeSet, HashMap};
use std::rc::Rc;

use super::complex::{ProtocolComplex, Variable};
use crate::clock::{Clock, Stop};
use crate::task::Task;
use crate::vector::{Set, Value, Vector};

/// The most rows of all tables together: about 300 MB.
const MAX_ROWS: usize = 20_000_000;

/// The outputs that the task admits for `who` on `inputs`: packed, sorted, and `most` at most.
pub(crate) fn labellings(
    task: &Task,
    inputs: Vector,
    who: Set,
    most: usize,
    clock: &Clock,
) -> Result<Vec<Vector>, Stop> {
    let mut rows = vec![Vector::EMPTY];
    for process in who.iter() {
        let mut longer = Vec::new();
        for row in rows {
            clock.spend(task.output_values().len())?;
            let candidates = task.output_values().map(|value| row.with(process, value));
            longer.extend(candidates.filter(|&outputs| task.admits(inputs, outputs)));
            Stop::if_over(longer.len(), most)?;
        }
        rows = longer;
    }
    Ok(rows.into_iter().map(Vector::packed).collect())
}

/// The values of the variables must be a row of the table.
pub(crate) struct Constraint {
    pub(crate) variables: Vector<Variable>,
    pub(crate) table: u32,
}

pub(crate) struct Problem {
    pub(crate) variable_count: usize,
    pub(crate) value_count: usize,
    pub(crate) tables: Vec<Rc<[Vector]>>,
    pub(crate) constraints: Vec<Constraint>,
}

impl Problem {
    pub(crate) fn new(complex: &ProtocolComplex<'_>, clock: &Clock) -> Result<Self, Stop> {
        let task = complex.task;
        let (mut tables, mut constraints) = (Vec::new(), Vec::new());
        let (mut numbers, mut rows) = (HashMap::new(), 0);
        for participants in complex.all().subsets() {
            for who in participants.subsets_of_size(task.width().min(participants.len())) {
                let runs = complex.runs.of(participants);
                clock.spend(runs.len())?;
                let simplices: BTreeSet<_> =
                    runs.iter().map(|run| run.vertices.only(who)).collect();
                for &inputs in complex.inputs_of(participants) {
                    let table: Rc<[_]> = labellings(task, inputs, who, MAX_ROWS, clock)?.into();
                    let table = *numbers.entry(table).or_insert_with_key(|table| {
                        rows += table.len();
                        tables.push(Rc::clone(table));
                        tables.len() as u32 - 1
                    });
                    Stop::if_over(rows, MAX_ROWS)?;
                    for &simplex in &simplices {
                        clock.spend(1)?;
                        let variables = complex.variables_of(simplex, inputs);
                        constraints.push(Constraint { variables, table });
                    }
                }
            }
        }
        Ok(Self {
            variable_count: complex.variable_count(),
            value_count: task.output_values().len(),
            tables,
            constraints,
        })
    }

    pub(crate) fn rows_of(&self, constraint: &Constraint) -> &[Vector] {
        &self.tables[constraint.table as usize]
    }

    pub(crate) fn is_solved_by(&self, values: &[Value]) -> bool {
        self.constraints.iter().all(|constraint| {
            let row = constraint
                .variables
                .map(|variable| values[variable as usize]);
            self.rows_of(constraint).binary_search(&row).is_ok()
        })
    }
}
