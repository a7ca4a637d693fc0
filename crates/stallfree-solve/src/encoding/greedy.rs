//! One pass with no backtracking. It solves most loose problems, however large.

use super::domains::Domains;
use super::problem::{Constraint, Problem};
use crate::clock::{Clock, Stop};
use crate::vector::{Value, Vector};

/// Gives each variable the least value that fits those before it, the smallest domains first.
///
/// On arc-consistent domains it cannot fail if the entrywise minimum of two rows of a table is always
/// a row too (Jeavons and Cooper, 1995), as in approximate agreement.
pub(crate) fn solve(
    problem: &Problem,
    domains: &Domains,
    clock: &Clock,
) -> Result<Option<Vec<Value>>, Stop> {
    let mut order: Vec<_> = problem.variables().collect();
    order.sort_by_cached_key(|&variable| domains.size(variable));
    let mut chosen = vec![None; problem.variable_count()];
    'variables: for variable in order {
        let numbers = problem.constraints_on(variable);
        for value in domains.values(variable) {
            clock.spend(numbers.len())?;
            chosen[variable as usize] = Some(value);
            let mut constraints = numbers
                .iter()
                .map(|&number| &problem.constraints[number as usize]);
            if !constraints.any(|constraint| is_broken(problem, constraint, &chosen)) {
                continue 'variables;
            }
        }
        return Ok(None);
    }
    Ok(Some(
        chosen.into_iter().map(Option::unwrap_or_default).collect(),
    ))
}

fn is_broken(problem: &Problem, constraint: &Constraint, chosen: &[Option<Value>]) -> bool {
    let value = |(position, variable): (usize, u32)| Some((position, chosen[variable as usize]?));
    let row: Option<Vector> = constraint.variables.iter().map(value).collect();
    row.is_some_and(|row| problem.rows_of(constraint).binary_search(&row).is_err())
}
