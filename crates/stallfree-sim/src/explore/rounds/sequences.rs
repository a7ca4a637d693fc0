//! The moves of `rk`: every sequence of facets, for every set of participants.
//!
//! A state has, for each process, the id of its simulation, [`ABSENT`] or [`CRASHED`]. All that are
//! present take every round, so every cycle is fair to them.

use std::collections::HashMap;

use stallfree_topology::{Facet, ProcessSet};

use super::simulations::{Simulations, present};
use crate::Options;
use crate::explore::system::{ABSENT, FREE, Move, Successors, System, UNDECIDED};
use crate::explore::table::{Id, NONE, Rows, bytes_of};

/// A process that has crashed stands as one that has started and given no output.
const CRASHED: Id = UNDECIDED;

/// The different rounds that some of the processes can have among themselves.
struct Deck {
    /// For each, a facet of R_k in which they come before the others.
    facets: Vec<usize>,
    /// For each, the vertex of each process, or [`NONE`].
    vertices: Rows,
    vertex_count: usize,
}

impl Deck {
    fn new(all: &[Facet], n: usize, present: ProcessSet) -> Self {
        let (mut facets, mut vertices, mut numbers) = (Vec::new(), Rows::new(n), HashMap::new());
        let mut row = vec![NONE; n];
        for (index, facet) in all.iter().enumerate() {
            if present.iter().all(|it| facet.carrier(it).is_subset(present)) {
                for process in present.iter() {
                    let next = numbers.len() as Id;
                    row[process] = *numbers.entry(facet.vertex(process)).or_insert(next);
                }
                if vertices.insert(&row).1 {
                    facets.push(index);
                }
            }
        }
        Self {
            facets,
            vertices,
            vertex_count: numbers.len(),
        }
    }
}

pub(super) struct Sequences<'a> {
    simulations: &'a mut dyn Simulations,
    facets: &'a [Facet],
    n: usize,
    stalled: usize,
    decks: HashMap<ProcessSet, Deck>,
    /// For the state in hand, the simulation that each vertex gives, and the results so far.
    by_vertex: Vec<Id>,
    results: Rows,
}

impl<'a> Sequences<'a> {
    pub(super) fn new(
        simulations: &'a mut dyn Simulations,
        facets: &'a [Facet],
        options: &Options,
    ) -> Self {
        Self {
            simulations,
            facets,
            n: options.n,
            stalled: options.stalled,
            decks: HashMap::new(),
            by_vertex: Vec::new(),
            results: Rows::new(options.n),
        }
    }
}

fn count(state: &[Id], marker: Id) -> usize {
    state.iter().filter(|&&id| id == marker).count()
}

impl System for Sequences<'_> {
    fn root(&mut self) -> Vec<Id> {
        vec![ABSENT; self.n]
    }

    /// Any set may start, however few may crash. The others are then just too slow to be seen, and
    /// what the first ones decide must be right without them.
    fn free_moves(&mut self, from: &[Id], successors: &mut Successors) -> Result<(), Move> {
        if count(from, ABSENT) == self.n {
            // Of the runs that fail in the fewest rounds, one with the fewest processes comes first.
            let mut sets: Vec<u64> = (1..1 << self.n).collect();
            sets.sort_by_key(|bits| bits.count_ones());
            for bits in sets {
                let starters: ProcessSet = (0..self.n).filter(|it| bits >> it & 1 == 1).collect();
                let choice = Move::Start(starters);
                let next = successors.push(choice, FREE, from);
                for process in starters.iter() {
                    next[process] = self.simulations.first(process).or(Err(choice))?;
                }
                self.simulations.rebase(next);
            }
        } else if count(from, CRASHED) < self.stalled {
            for process in present(from).iter() {
                let next = successors.push(Move::Crash(process), FREE, from);
                next[process] = CRASHED;
                self.simulations.rebase(next);
            }
        }
        Ok(())
    }

    fn steps(&mut self, from: &[Id], successors: &mut Successors) -> Result<(), Move> {
        let present = present(from);
        if (present.iter()).all(|it| self.simulations.standing(from[it]) != UNDECIDED) {
            return Ok(());
        }
        let deck = (self.decks.entry(present))
            .or_insert_with(|| Deck::new(self.facets, self.n, present));
        self.simulations.propose(from);
        self.by_vertex.clear();
        self.by_vertex.resize(deck.vertex_count, NONE);
        self.results.clear();
        let mut next = from.to_vec();
        for (round, &facet) in deck.facets.iter().enumerate() {
            let (choice, vertices) = (Move::Round(facet), deck.vertices.get(round as Id));
            let mut unknown = ProcessSet::EMPTY;
            for process in present.iter() {
                next[process] = self.by_vertex[vertices[process] as usize];
                if next[process] == NONE {
                    next[process] = from[process];
                    unknown |= ProcessSet::only(process);
                }
            }
            if !unknown.is_empty() {
                (self.simulations.play(&self.facets[facet], unknown, &mut next)).or(Err(choice))?;
                for process in unknown.iter() {
                    self.by_vertex[vertices[process] as usize] = next[process];
                }
            }
            if self.results.insert(&next).1 {
                self.simulations.rebase(successors.push(choice, 0, &next));
            }
        }
        Ok(())
    }

    fn standing(&self, state: &[Id], standing: &mut [Id]) {
        for (standing, &id) in standing.iter_mut().zip(state) {
            *standing = match id {
                ABSENT | CRASHED => id,
                _ => self.simulations.standing(id),
            };
        }
    }

    fn allows(&self, standing: &[Id]) -> bool {
        self.simulations.allows(standing)
    }

    /// Whoever never starts has crashed.
    fn crashes_that_excuse(&self, state: &[Id], lanes: ProcessSet) -> Option<Vec<Move>> {
        let absent = (0..self.n).filter(|&it| state[it] == ABSENT);
        (!lanes.is_empty() && self.n - present(state).len() <= self.stalled)
            .then(|| absent.map(Move::Crash).collect())
    }

    fn bytes(&self) -> usize {
        let deck = |deck: &Deck| deck.vertices.bytes() + bytes_of(&deck.facets);
        self.simulations.bytes() + self.decks.values().map(deck).sum::<usize>()
    }
}
