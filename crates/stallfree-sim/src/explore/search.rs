//! The breadth-first search of all states, and then of their cycles.

use stallfree_topology::ProcessSet;

use super::cycles::{self, Cycle};
use super::graph::Graph;
use super::limits::{Limit, Meter, Progress};
use super::system::{Move, Successors, System, UNDECIDED};
use super::table::{Id, Rows, hash_row, make_room};

/// A run that the search takes to fail.
pub(super) struct Suspect {
    pub(super) prefix: Vec<Move>,
    /// For a run in which someone never decides, what repeats. That is nothing if all are blocked.
    pub(super) cycle: Option<Vec<Move>>,
}

pub(super) struct Findings {
    pub(super) progress: Progress,
    pub(super) suspect: Option<Suspect>,
    /// Set if some states were not reached, and no wrong output was found.
    pub(super) limit: Option<Limit>,
    /// The ids of the outputs, for each way in which all processes decided.
    pub(super) outcomes: Vec<Vec<Id>>,
    /// How many different standings the task was asked about.
    pub(super) checks: u64,
    pub(super) most_steps: Option<u64>,
}

enum Stop {
    Limit(Limit),
    /// The task does not allow this state, or this move from it faults.
    Wrong(Id, Option<Move>),
}

struct Search<'a, 'b> {
    system: &'a mut dyn System,
    meter: Meter<'b>,
    lanes: usize,
    graph: Graph,
    standings: Rows,
    // The rest is scratch space.
    successors: Successors,
    standing: Vec<Id>,
    hashes: Vec<u32>,
    targets: Vec<Id>,
}

pub(super) fn search(
    system: &mut dyn System,
    processes: usize,
    lanes: usize,
    meter: Meter<'_>,
) -> Findings {
    let mut search = Search {
        graph: Graph::new(&system.root()),
        system,
        meter,
        lanes,
        standings: Rows::new(processes),
        successors: Successors::default(),
        standing: vec![0; processes],
        hashes: Vec::new(),
        targets: Vec::new(),
    };
    let stop = search.visit_all().err();
    search.meter.progress.states = search.graph.states.len() as u64;
    search.graph.states.seal();
    let (suspect, most_steps) = match stop {
        Some(Stop::Wrong(state, fault)) => {
            let mut prefix = search.moves_to(state);
            prefix.extend(fault);
            let cycle = None;
            (Some(Suspect { prefix, cycle }), None)
        }
        // The edges that were found are real, so a cycle among them is too.
        Some(Stop::Limit(_)) => (search.find_starvation().0, None),
        None => search.find_starvation(),
    };
    let standings = (0..search.standings.len()).map(|id| search.standings.get(id as Id));
    let outcomes = standings.filter(|standing| standing.iter().all(|&output| output < UNDECIDED));
    Findings {
        outcomes: outcomes.map(<[Id]>::to_vec).collect(),
        checks: search.standings.len() as u64,
        progress: search.meter.now(),
        suspect,
        limit: match stop {
            Some(Stop::Limit(limit)) => Some(limit),
            _ => None,
        },
        most_steps,
    }
}

impl Search<'_, '_> {
    fn visit_all(&mut self) -> Result<(), Stop> {
        let mut start = 0;
        while start < self.graph.states.len() {
            // What free moves lead to is no further from the root, and so belongs to this level.
            let mut end = start;
            while end < self.graph.states.len() {
                self.follow(end as Id, false)?;
                end += 1;
            }
            self.meter.progress.depth += 1;
            for state in start..end {
                self.follow(state as Id, true)?;
                self.graph.add_edges(&self.targets, &self.successors.lanes);
                self.meter.progress.transitions += self.targets.len() as u64;
            }
            start = end;
        }
        self.meter.progress.depth -= 1;
        Ok(())
    }

    /// Lists the free moves from `state`, and perhaps its steps.
    fn list_moves(&mut self, state: Id, with_steps: bool) -> Result<(), Move> {
        let state = self.graph.states.get(state);
        self.successors.clear();
        self.system.free_moves(state, &mut self.successors)?;
        if with_steps {
            self.system.steps(state, &mut self.successors)?;
        }
        Ok(())
    }

    /// Finds the `targets` of those moves, and checks the ones that are new.
    fn follow(&mut self, state: Id, with_steps: bool) -> Result<(), Stop> {
        (self.list_moves(state, with_steps)).map_err(|fault| Stop::Wrong(state, Some(fault)))?;
        self.targets.clear();
        if self.successors.moves.is_empty() {
            return Ok(());
        }
        let width = self.graph.states.get(state).len();
        let rows = self.successors.cells.chunks_exact(width);
        self.hashes.clear();
        self.hashes.extend(rows.clone().map(hash_row));
        for &hash in &self.hashes {
            self.graph.states.prefetch(hash);
        }
        for (row, &hash) in rows.zip(&self.hashes) {
            let (target, is_new) = self.graph.states.insert_hashed(row, hash);
            self.targets.push(target);
            if !is_new {
                continue;
            }
            make_room(&mut self.graph.parents, 1);
            self.graph.parents.push(state);
            self.system.standing(row, &mut self.standing);
            if self.standings.insert(&self.standing).1 && !self.system.allows(&self.standing) {
                return Err(Stop::Wrong(target, None));
            }
            if u64::from(target) >= self.meter.limits.states {
                return Err(Stop::Limit(Limit::States(self.meter.limits.states)));
            }
        }
        self.meter.progress.states = self.graph.states.len() as u64;
        let bytes = self.graph.bytes()
            + self.standings.bytes()
            + self.system.bytes()
            + self.graph.parents.capacity() * cycles::bytes_per_state(self.lanes);
        (self.meter.charge(self.targets.len(), bytes)).map_err(Stop::Limit)
    }

    /// A fair run in which a live process never decides, and the most steps of any process.
    fn find_starvation(&mut self) -> (Option<Suspect>, Option<u64>) {
        let (graph, system) = (&self.graph, &*self.system);
        let excuse = |state, lanes| system.crashes_that_excuse(graph.states.get(state), lanes);
        let analysis = cycles::analyse(graph, self.lanes, &|state, lanes| {
            excuse(state, lanes).is_some()
        });
        // If crashes can block everyone at all, they can before the first step.
        let cycle = analysis.fair_cycle.unwrap_or(Cycle {
            entry: 0,
            edges: Vec::new(),
            lanes: ProcessSet::EMPTY,
        });
        let suspect = excuse(cycle.entry, cycle.lanes).map(|crashes| {
            let mut at = cycle.entry;
            let along = |&edge: &usize| {
                self.list_moves(at, true).ok();
                let choice = self.successors.moves.get(edge - self.graph.edges(at).start);
                at = self.graph.targets[edge];
                choice.copied()
            };
            Suspect {
                cycle: Some(cycle.edges.iter().filter_map(along).collect()),
                prefix: [self.moves_to(cycle.entry), crashes].concat(),
            }
        });
        (suspect, analysis.most_steps)
    }

    /// Moves are not stored, so they are listed again. Only a protocol that does not repeat itself
    /// can leave a gap, and the replay then refuses the run.
    fn moves_to(&mut self, state: Id) -> Vec<Move> {
        let path = self.graph.path_to(state);
        let between = |pair: &[Id]| {
            // A step may fault at a state that only a free move was taken from.
            [false, true].into_iter().find_map(|with_steps| {
                self.list_moves(pair[0], with_steps).ok()?;
                let target = self.graph.states.get(pair[1]);
                let mut rows = self.successors.cells.chunks_exact(target.len());
                Some(self.successors.moves[rows.position(|row| row == target)?])
            })
        };
        path.windows(2).filter_map(between).collect()
    }
}
