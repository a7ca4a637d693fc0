//! The runs of a model, which are the same on every input vector.

use std::collections::{HashMap, HashSet};

use stallfree_topology::{Complex, Facet, OrderedPartition, Rk};

use crate::clock::{Clock, Stop};
use crate::error::Error;
use crate::history::{History, Views};
use crate::model::{Model, round_too_large};
use crate::vector::{Set, Vector};

/// A vertex of [`Runs`] for some of the processes.
pub(crate) type Simplex = Vector<u32>;

/// The complex of `rounds` rounds on one input vector.
pub(crate) fn complex(model: Model, n: usize, rounds: usize) -> Result<Complex, Error> {
    let complex = match model {
        Model::WaitFree => Complex::subdivision(n, rounds),
        Model::Rk { k } => Complex::rk(&Rk::new(n, k)?, rounds),
        Model::TResilient { t } => Complex::t_resilient(n, t, rounds),
    };
    complex.map_err(|error| match error {
        stallfree_topology::Error::TooLarge { .. } => round_too_large(model, n),
        other => other.into(),
    })
}

/// The snapshots of each run of one round.
pub(crate) fn one_round(model: Model, n: usize) -> Result<Vec<Vec<Views>>, Error> {
    Ok(complex(model, n, 1)?
        .facets()
        .iter()
        .map(snapshots_of)
        .collect())
}

pub(crate) fn snapshots_of(facet: &Facet) -> Vec<Views> {
    let views = |partition: &OrderedPartition| {
        let mut views = Views::default();
        for (process, view) in views.iter_mut().enumerate().take(facet.processes()) {
            *view = partition.view(process).iter().collect();
        }
        views
    };
    facet.rounds().iter().map(views).collect()
}

/// What `process` knows at the end of `run`, traced backwards.
pub(crate) fn history_of(process: usize, run: &[Views]) -> History {
    let mut known = vec![Views::default(); run.len()];
    let mut heard_of = Set::only(process);
    for (known, views) in known.iter_mut().zip(run).rev() {
        for other in heard_of.iter() {
            known[other] = views[other];
            heard_of = heard_of.union(views[other]);
        }
    }
    History(known)
}

/// A run of some participants in which they hear of nobody else, and someone hears of them all.
pub(crate) struct Run {
    pub(crate) vertices: Simplex,
    /// Its orientation: -1 or 1, and opposite in runs that all but one process cannot tell apart.
    pub(crate) sign: i8,
}

pub(crate) struct Vertex {
    pub(crate) history: History,
    pub(crate) carrier: Set,
}

pub(crate) struct Runs {
    pub(crate) vertices: Vec<Vertex>,
    /// By the index of the set of participants.
    of: Vec<Vec<Run>>,
}

impl Runs {
    /// `round` is from [`one_round`].
    pub(crate) fn new(
        n: usize,
        round: &[Vec<Views>],
        rounds: usize,
        clock: &Clock,
    ) -> Result<Self, Stop> {
        let all = Set::all(n);
        let mut runs = Self {
            vertices: Vec::new(),
            of: (0..=all.index()).map(|_| Vec::new()).collect(),
        };
        let (mut numbers, mut on_boundary) = (HashMap::new(), HashSet::new());
        for index in 0..round.len().pow(rounds as u32) {
            clock.spend(16)?;
            let digit = |place| index / round.len().pow(place) % round.len();
            let parts = (0..rounds as u32).rev().map(|place| &round[digit(place)]);
            let snapshots: Vec<_> = parts.flatten().copied().collect();
            let number = |process| {
                *numbers
                    .entry(history_of(process, &snapshots))
                    .or_insert_with_key(|history| {
                        let (history, carrier) = (history.clone(), history.carrier());
                        runs.vertices.push(Vertex { history, carrier });
                        runs.vertices.len() as u32 - 1
                    })
            };
            let facet: Simplex = all.iter().map(number).enumerate().collect();

            // Every carrier is a view of the first snapshot.
            for (process, &set) in snapshots[0].iter().enumerate().take(n) {
                let vertices = facet.only(set);
                let is_new = !snapshots[0][..process].contains(&set);
                if is_new
                    && runs.carrier(vertices) == set
                    && (set == all || on_boundary.insert(vertices))
                {
                    let sign = sign(set, &snapshots);
                    runs.of[set.index()].push(Run { vertices, sign });
                }
            }
        }
        Ok(runs)
    }

    /// Every simplex is part of a run of its carrier, so these are all that a map must get right.
    pub(crate) fn of(&self, participants: Set) -> &[Run] {
        &self.of[participants.index()]
    }

    pub(crate) fn carrier(&self, simplex: Simplex) -> Set {
        let carriers = simplex.entries().map(|v| self.vertices[v as usize].carrier);
        carriers.fold(Set::default(), Set::union)
    }
}

/// It flips for each process that has the same view as a lower one.
fn sign(participants: Set, snapshots: &[Views]) -> i8 {
    let ties = |views: &Views| {
        let is_tied = |&p: &usize| participants.iter().any(|q| q < p && views[q] == views[p]);
        participants.iter().filter(is_tied).count()
    };
    if snapshots.iter().map(ties).sum::<usize>() % 2 == 0 {
        1
    } else {
        -1
    }
}
