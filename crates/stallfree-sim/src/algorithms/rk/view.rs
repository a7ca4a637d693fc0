//! What one round of R_k gives one process.

use std::fmt;
use std::sync::Arc;

use stallfree_topology::{Facet, ProcessSet, Vertex};

/// A first-round view with its values, in increasing order of process.
pub(super) type Values<T> = Arc<[(usize, Arc<T>)]>;

/// One process's output from a round of R_k: a vertex, and the values of its carrier.
///
/// Views are equal if they have the same vertex, and equal values in its carrier.
#[derive(PartialEq, Eq)]
#[must_use]
pub struct View<T> {
    pub(crate) process: usize,
    seen: Vec<(usize, ProcessSet)>,
    /// The largest first-round view in `seen`, which holds all the others.
    carrier: Values<T>,
}

impl<T> View<T> {
    /// `seen` has each process in the second view, in increasing order, with its first view.
    pub(super) fn new<'a>(
        process: usize,
        seen: impl Iterator<Item = (usize, &'a Values<T>)> + Clone,
    ) -> Self
    where
        T: 'a,
    {
        let members = |first: &Values<T>| first.iter().map(|&(process, _)| process).collect();
        let firsts = seen.clone().map(|(_, first)| first);
        let carrier = firsts
            .max_by_key(|first| first.len())
            .expect("a process sees itself");
        Self {
            process,
            seen: seen.map(|(other, first)| (other, members(first))).collect(),
            carrier: Arc::clone(carrier),
        }
    }

    /// The views of those `present`, in order, when `facet` is played without the others.
    /// Exactly those present must have a proposal.
    pub(crate) fn of_facet(
        facet: &Facet,
        present: ProcessSet,
        proposals: &[Option<Arc<T>>],
    ) -> Vec<Self> {
        let [first, second] = facet.rounds() else {
            unreachable!("a facet of R_k has two rounds")
        };
        let proposal = |p: usize| Some((p, Arc::clone(proposals[p].as_ref()?)));
        let firsts: Vec<Values<T>> = (0..facet.processes())
            .map(|p| first.view(p).iter().filter_map(proposal).collect())
            .collect();
        let view = |process| {
            let seen = (second.view(process) & present).iter();
            Self::new(process, seen.map(|other| (other, &firsts[other])))
        };
        present.iter().map(view).collect()
    }

    /// Each process seen in the second immediate snapshot, in increasing order, with the processes
    /// that it saw in the first.
    pub fn seen(&self) -> impl Iterator<Item = (usize, ProcessSet)> + Clone {
        self.seen.iter().copied()
    }

    /// What `process` proposed in this round, if it is in one of those first views.
    #[must_use]
    pub fn get(&self, process: usize) -> Option<&T> {
        let index = self
            .carrier
            .binary_search_by_key(&process, |&(other, _)| other);
        Some(&self.carrier[index.ok()?].1)
    }

    /// The vertex of Chr² s, for [`Rk::check_outputs`](stallfree_topology::Rk::check_outputs).
    #[must_use]
    pub fn vertex(&self) -> Vertex {
        Vertex::from_views(self.process, self.seen())
            .expect("a view lists its own process, and none twice")
    }
}

impl<T> Clone for View<T> {
    fn clone(&self) -> Self {
        Self {
            process: self.process,
            seen: self.seen.clone(),
            carrier: Arc::clone(&self.carrier),
        }
    }
}

impl<T: fmt::Debug> fmt::Debug for View<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("View")
            .field("process", &self.process)
            .field("seen", &self.seen)
            .field("values", &self.carrier)
            .finish()
    }
}
