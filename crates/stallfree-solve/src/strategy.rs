//! The order in which the ways to find or refute a map are tried.

use std::collections::VecDeque;
use std::time::Duration;

use crate::clock::{Clock, Stop};
use crate::encoding::complex::ProtocolComplex;
use crate::encoding::domains::Domains;
use crate::encoding::greedy;
use crate::encoding::problem::Problem;
use crate::encoding::sat::Sat;
use crate::outcome::Argument;
use crate::refute::linear::{self, Part};
use crate::refute::{counting, sperner, subdivided};
use crate::vector::{Set, Value};

/// The first turn of each slow method. Each later turn is `GROWTH` times as long.
const FIRST_TURN: Duration = Duration::from_millis(250);
const GROWTH: u32 = 3;

/// The time for all the runs in which some processes do not participate.
const FACES_TURN: Duration = Duration::from_secs(2);

pub(crate) enum Finding {
    /// A value for each variable, not yet checked.
    Values(Vec<Value>),
    NoMap(Argument),
}

pub(crate) fn settle(
    complex: &ProtocolComplex<'_>,
    clock: &Clock,
    stage: &dyn Fn(&'static str),
) -> Result<Finding, Stop> {
    stage("Sperner's lemma");
    let subdivided = subdivided::faces(&complex.runs, complex.all(), clock)?;
    if let Some(face) = sperner::refute(complex, &subdivided, clock)? {
        let participants = face.len();
        return Ok(Finding::NoMap(Argument::Sperner { participants }));
    }

    stage("listing the constraints");
    let problem = Problem::new(complex, complex.all().len(), clock)?;
    let domains = Domains::new(&problem, clock)?;
    if let Some(values) = greedy::solve(&problem, &domains, clock)? {
        return Ok(Finding::Values(values));
    }

    // A face is far smaller. It may have no map, or hold all the choices that are hard to make.
    stage("fewer participants");
    let turn = clock.slice(FACES_TURN);
    for most in 2..complex.all().len() {
        let (faces, values) = match settle_faces(complex, most, &turn) {
            Ok((faces, Finding::Values(values))) => (faces, values),
            Ok((_, refuted)) => return Ok(refuted),
            Err(Stop::Time | Stop::Memory) => break,
        };
        let start = domains.clone().fixed(&faces, &values);
        if let Some(values) = greedy::solve(&problem, &start, clock)? {
            return Ok(Finding::Values(values));
        }
    }

    stage("arc consistency");
    let Some(domains) = domains.consistent(&problem, clock)? else {
        return Ok(Finding::NoMap(Argument::ArcConsistency));
    };
    if let Some(values) = greedy::solve(&problem, &domains, clock)? {
        return Ok(Finding::Values(values));
    }

    // Nothing tells beforehand which of the slow methods will succeed, so they take turns.
    stage("writing clauses");
    let mut sat = match Sat::new(&problem, &domains, clock) {
        Err(Stop::Memory) => None,
        sat => Some(sat?),
    };
    let (mut counts, mut parts) = (
        counts_to_try(&subdivided),
        parts_to_try(complex.all().len()),
    );
    let mut turn = FIRST_TURN;
    loop {
        stage("counting runs");
        let count = |size, prime, clock: &Clock| {
            counting::refutes(complex, &subdivided, size, prime, clock)
        };
        if let Some(prime) = work_through(&mut counts, &clock.slice(turn), count) {
            return Ok(Finding::NoMap(Argument::Counting { prime }));
        }

        let is_last = counts.is_empty() && parts.is_empty();
        stage("SAT solver");
        let slice = clock.slice(if is_last { Duration::MAX } else { turn });
        match sat.as_mut().map(|sat| sat.solve(&slice)) {
            Some(Ok(Some(values))) => return Ok(Finding::Values(values)),
            Some(Ok(None)) => return Ok(Finding::NoMap(Argument::Sat)),
            None if is_last => return Err(Stop::Memory),
            _ => clock.check()?,
        }

        stage("linear equations");
        let relax =
            |part, prime, clock: &Clock| linear::refutes(complex, &domains, part, prime, clock);
        if let Some(prime) = work_through(&mut parts, &clock.slice(turn), relax) {
            return Ok(Finding::NoMap(Argument::Linear { prime }));
        }
        clock.check()?;
        turn = turn.saturating_mul(GROWTH);
    }
}

/// The problem of the runs with up to `most` participants, and its answer.
fn settle_faces(
    complex: &ProtocolComplex<'_>,
    most: usize,
    clock: &Clock,
) -> Result<(Problem, Finding), Stop> {
    let faces = Problem::new(complex, most, clock)?;
    let Some(domains) = Domains::new(&faces, clock)?.consistent(&faces, clock)? else {
        return Ok((faces, Finding::NoMap(Argument::ArcConsistency)));
    };
    let values = match greedy::solve(&faces, &domains, clock)? {
        None => Sat::new(&faces, &domains, clock)?.solve(clock)?,
        found => found,
    };
    Ok((
        faces,
        values.map_or(Finding::NoMap(Argument::Sat), Finding::Values),
    ))
}

/// Small faces come first. Weak symmetry breaking for pᵃ processes falls only to the prime p.
fn counts_to_try(subdivided: &[Set]) -> VecDeque<(usize, u8)> {
    let largest = subdivided.iter().map(|set| set.len()).max().unwrap_or(0);
    (2..=largest)
        .flat_map(|size| [2, 3, 5, 7].map(|prime| (size, prime)))
        .collect()
}

/// Small parts come first. Edges alone are left to the SAT solver.
fn parts_to_try(n: usize) -> VecDeque<(Part, u8)> {
    let parts = (3..=n).flat_map(|participants| {
        (3..=participants).map(move |vertices| Part {
            participants,
            vertices,
        })
    });
    parts
        .flat_map(|part| [2, 3].map(|prime| (part, prime)))
        .collect()
}

/// Returns the prime of a system that `refutes`. The one that is under way when the time is up stays
/// in `systems`, to be started again.
fn work_through<T: Copy>(
    systems: &mut VecDeque<(T, u8)>,
    clock: &Clock,
    refutes: impl Fn(T, u8, &Clock) -> Result<bool, Stop>,
) -> Option<u8> {
    loop {
        let &(system, prime) = systems.front()?;
        match refutes(system, prime, clock) {
            Ok(true) => return Some(prime),
            Err(Stop::Time) => return None,
            Ok(false) | Err(Stop::Memory) => systems.pop_front(),
        };
    }
}
