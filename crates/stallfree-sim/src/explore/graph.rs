//! The states that were found, and the moves between them.

use std::ops::Range;

use super::table::{Id, Rows, bytes_of, make_room};

/// States are numbered breadth first, from the root at 0.
pub(super) struct Graph {
    pub(super) states: Rows,
    /// For each state, the one before it on a shortest path from the root.
    parents: Vec<Id>,
    /// Where the edges of each state end. A search that stopped has states past the last entry.
    ends: Vec<u32>,
    /// For each edge, its target and its [lane](super::system::Successors::lanes).
    pub(super) targets: Vec<Id>,
    pub(super) lanes: Vec<u8>,
}

impl Graph {
    pub(super) fn new(root: &[Id]) -> Self {
        let mut states = Rows::new(root.len());
        states.insert(root);
        Self {
            states,
            parents: vec![0],
            ends: Vec::new(),
            targets: Vec::new(),
            lanes: Vec::new(),
        }
    }

    pub(super) fn len(&self) -> Id {
        self.parents.len() as Id
    }

    /// The id of a state that a move from `parent` leads to, and whether it is new.
    pub(super) fn insert(&mut self, state: &[Id], hash: u32, parent: Id) -> (Id, bool) {
        let (id, is_new) = self.states.insert_hashed(state, hash);
        if is_new {
            make_room(&mut self.parents, 1);
            self.parents.push(parent);
        }
        (id, is_new)
    }

    /// Adds the edges of the first state whose edges have not been added yet.
    pub(super) fn add_edges(&mut self, targets: &[Id], lanes: &[u8]) {
        make_room(&mut self.targets, targets.len());
        make_room(&mut self.lanes, lanes.len());
        make_room(&mut self.ends, 1);
        self.targets.extend_from_slice(targets);
        self.lanes.extend_from_slice(lanes);
        let end = self.targets.len().try_into();
        self.ends.push(end.expect("the memory limit comes first"));
    }

    pub(super) fn edges(&self, state: Id) -> Range<usize> {
        let Some(&end) = self.ends.get(state as usize) else {
            return 0..0;
        };
        let start = state.checked_sub(1).map_or(0, |it| self.ends[it as usize]);
        start as usize..end as usize
    }

    /// The states of a shortest path from the root to `state`.
    pub(super) fn path_to(&self, state: Id) -> Vec<Id> {
        let parent = |&state: &Id| (state != 0).then(|| self.parents[state as usize]);
        let mut path: Vec<_> = std::iter::successors(Some(state), parent).collect();
        path.reverse();
        path
    }

    pub(super) fn bytes(&self) -> usize {
        self.states.bytes()
            + bytes_of(&self.parents)
            + bytes_of(&self.ends)
            + bytes_of(&self.targets)
            + bytes_of(&self.lanes)
    }
}
