//! Arc consistency (Mackworth, 1977): strike out each value that no row of some table supports.

use std::collections::VecDeque;

use super::complex::Variable;
use super::problem::Problem;
use crate::clock::{Clock, Stop};
use crate::limits::MAX_PROCESSES;
use crate::vector::{Value, Vector};

/// A set of values for each variable, as bits.
pub(crate) struct Domains {
    words: usize,
    bits: Vec<u64>,
}

impl Domains {
    /// The largest arc-consistent domains, or `None` if one is empty. No solution uses another value.
    pub(crate) fn consistent(problem: &Problem, clock: &Clock) -> Result<Option<Self>, Stop> {
        let mut columns = Vec::new();
        for table in &problem.tables {
            clock.spend(table.len())?;
            columns.push(Self::columns(problem, table.iter().copied()));
        }
        let mut domains = Self::filled(problem, problem.variable_count, u64::MAX);
        let mut watchers = vec![Vec::new(); problem.variable_count];
        for (constraint, number) in problem.constraints.iter().zip(0u32..) {
            clock.spend(1)?;
            for (position, variable) in constraint.variables.iter() {
                domains.narrow(
                    variable,
                    columns[constraint.table as usize].of(position as u32),
                );
                watchers[variable as usize].push(number);
            }
        }
        if (0..problem.variable_count as u32).any(|variable| domains.is_empty(variable)) {
            return Ok(None);
        }

        // A constraint whose variables still have all the values of its columns strikes out nothing.
        let mut is_queued: Vec<_> = (problem.constraints.iter())
            .map(|constraint| {
                let columns = &columns[constraint.table as usize];
                let mut variables = constraint.variables.iter();
                variables
                    .any(|(position, variable)| domains.of(variable) != columns.of(position as u32))
            })
            .collect();
        let mut queue: VecDeque<_> = (0..is_queued.len()).filter(|&c| is_queued[c]).collect();
        while let Some(number) = queue.pop_front() {
            let constraint = &problem.constraints[number];
            let rows = problem.rows_of(constraint);
            clock.spend(rows.len())?;
            let possible = rows
                .iter()
                .filter(|&&row| domains.has_row(constraint.variables, row));
            let supported = Self::columns(problem, possible.copied());
            for (position, variable) in constraint.variables.iter() {
                if !domains.narrow(variable, supported.of(position as u32)) {
                    continue;
                } else if domains.is_empty(variable) {
                    return Ok(None);
                }
                for &watcher in &watchers[variable as usize] {
                    if !std::mem::replace(&mut is_queued[watcher as usize], true) {
                        queue.push_back(watcher as usize);
                    }
                }
            }
            is_queued[number] = false;
        }
        Ok(Some(domains))
    }

    fn filled(problem: &Problem, variables: usize, word: u64) -> Self {
        let words = problem.value_count.div_ceil(64);
        let bits = vec![word; variables * words];
        Self { words, bits }
    }

    /// The values at each position of `rows`.
    fn columns(problem: &Problem, rows: impl Iterator<Item = Vector>) -> Self {
        let mut columns = Self::filled(problem, MAX_PROCESSES, 0);
        for row in rows {
            for (position, value) in row.iter() {
                columns.bits[position * columns.words + usize::from(value / 64)] |=
                    1 << (value % 64);
            }
        }
        columns
    }

    fn of(&self, variable: Variable) -> &[u64] {
        &self.bits[variable as usize * self.words..][..self.words]
    }

    fn is_empty(&self, variable: Variable) -> bool {
        self.of(variable).iter().all(|&word| word == 0)
    }

    /// Returns whether a value was lost.
    fn narrow(&mut self, variable: Variable, kept: &[u64]) -> bool {
        let mut lost = 0;
        for (word, kept) in self.bits[variable as usize * self.words..]
            .iter_mut()
            .zip(kept)
        {
            lost |= *word & !kept;
            *word &= kept;
        }
        lost != 0
    }

    fn has(&self, variable: Variable, value: Value) -> bool {
        self.bits[variable as usize * self.words + usize::from(value / 64)] >> (value % 64) & 1 == 1
    }

    pub(crate) fn has_row(&self, variables: Vector<Variable>, row: Vector) -> bool {
        row.iter()
            .all(|(position, value)| self.has(variables.at(position), value))
    }

    /// In increasing order.
    pub(crate) fn values(&self, variable: Variable) -> impl Iterator<Item = Value> {
        self.of(variable)
            .iter()
            .zip(0..)
            .flat_map(|(&word, index): (_, Value)| {
                let rests =
                    std::iter::successors(Some(word), |rest| Some(rest & rest.wrapping_sub(1)));
                rests
                    .take_while(|&rest| rest != 0)
                    .map(move |rest| 64 * index + rest.trailing_zeros() as Value)
            })
    }

    /// The least value of each variable. This is a solution whenever the entrywise minimum of two
    /// allowed rows is allowed (Jeavons and Cooper, 1995), as in approximate agreement.
    pub(crate) fn least(&self) -> Vec<Value> {
        let variables = 0..(self.bits.len() / self.words) as Variable;
        variables
            .filter_map(|variable| self.values(variable).next())
            .collect()
    }
}
