//! The problem as clauses for batsat.
//!
//! A literal says that a variable may take a value. Each variable has one at least, and no constraint
//! has all the literals of a conflict. Then any choice among the true literals is a solution.

use std::collections::HashSet;

use batsat::{Callbacks, Lit, Solver, SolverInterface, SolverOpts, lbool};

use super::domains::Domains;
use super::problem::Problem;
use crate::clock::{Clock, Stop};
use crate::vector::{Value, Vector};

/// About 2 GB in the solver.
const MAX_CLAUSES: usize = 40_000_000;
const MAX_LITERALS: usize = 10_000_000;

struct Deadline(Clock);

impl Callbacks for Deadline {
    fn stop(&self) -> bool {
        self.0.spend(64).is_err()
    }
}

pub(crate) struct Sat {
    solver: Solver<Deadline>,
    /// For each variable, its values in increasing order.
    literals: Vec<Vec<(Value, Lit)>>,
}

impl Sat {
    pub(crate) fn new(problem: &Problem, domains: &Domains, clock: &Clock) -> Result<Self, Stop> {
        let mut solver = Solver::new(SolverOpts::default(), Deadline(Clock::unlimited()));
        let (mut literals, mut clause) = (vec![Vec::new(); problem.variable_count()], Vec::new());
        for variable in problem.variables() {
            let fresh = |value| (value, Lit::new(solver.new_var_default(), true));
            let own: Vec<_> = domains.values(variable).map(fresh).collect();
            clock.spend(own.len())?;
            Stop::if_over(solver.num_vars() as usize, MAX_LITERALS)?;
            clause.clear();
            clause.extend(own.iter().map(|&(_, literal)| literal));
            solver.add_clause_reuse(&mut clause);
            literals[variable as usize] = own;
        }

        let conflicts = problem.tables.iter().map(|table| conflicts(table, clock));
        let conflicts = conflicts.collect::<Result<Vec<_>, _>>()?;
        for constraint in &problem.constraints {
            let conflicts = &conflicts[constraint.table as usize];
            clock.spend(conflicts.len())?;
            Stop::if_over(solver.num_clauses() as usize, MAX_CLAUSES)?;
            for conflict in conflicts
                .iter()
                .filter(|&&row| domains.has_row(constraint.variables, row))
            {
                clause.clear();
                clause.extend(conflict.iter().map(|(position, value)| {
                    let own = &literals[constraint.variables.at(position) as usize];
                    !own[own.partition_point(|&(lower, _)| lower < value)].1
                }));
                solver.add_clause_reuse(&mut clause);
            }
        }
        Ok(Self { solver, literals })
    }

    /// A value for each variable, or `None` if there is no solution. It keeps what it has learnt, so
    /// after a stop it can be called again.
    pub(crate) fn solve(&mut self, clock: &Clock) -> Result<Option<Vec<Value>>, Stop> {
        self.solver.cb_mut().0 = clock.clone();
        let result = self.solver.solve_limited(&[]);
        if result == lbool::FALSE {
            return Ok(None);
        } else if result != lbool::TRUE {
            return Err(Stop::Time);
        }
        let chosen = self.literals.iter().map(|own| {
            let mut chosen = own
                .iter()
                .filter(|&&(_, literal)| self.solver.value_lit(literal) == lbool::TRUE);
            chosen.next().map_or(0, |&(value, _)| value)
        });
        Ok(Some(chosen.collect()))
    }
}

/// The choices of two or more values that are part of no row, though all their own parts are.
/// The domains already hold only values that are in some row.
fn conflicts(table: &[Vector], clock: &Clock) -> Result<Vec<Vector>, Stop> {
    let Some(all) = table.first().map(|row| row.members()) else {
        return Ok(vec![Vector::EMPTY]);
    };
    let (mut parts, mut by_set) = (HashSet::new(), vec![Vec::new(); all.index() + 1]);
    let mut conflicts = Vec::new();
    for set in all.subsets() {
        for row in table {
            clock.spend(1)?;
            if parts.insert(row.only(set)) {
                by_set[set.index()].push(row.only(set));
            }
        }
        Stop::if_over(parts.len(), MAX_CLAUSES)?;
        let last = set.iter().last().expect("the set is not empty");
        let (before, alone) = (set.without(last), set.minus(set.without(last)));
        for start in &by_set[before.index()] {
            clock.spend(by_set[alone.index()].len())?;
            let choices = by_set[alone.index()]
                .iter()
                .map(|end| start.with(last, end.at(last)));
            conflicts.extend(choices.filter(|choice| {
                !parts.contains(choice) && before.iter().all(|p| parts.contains(&choice.without(p)))
            }));
            Stop::if_over(conflicts.len(), MAX_CLAUSES)?;
        }
    }
    Ok(conflicts)
}
