use crate::{Error, MAX_PROCESSES, OrderedPartition, ProcessSet};

/// A vertex of Chr^m s: all that one process knows after m immediate snapshots.
///
/// Two facets share the vertex of a process exactly when that process cannot tell them apart.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Vertex {
    process: usize,
    pub(crate) rounds: usize,
    /// The process's last view, then round by round backwards the view of each process that it has
    /// heard of so far, in increasing order.
    views: Vec<ProcessSet>,
}

impl Vertex {
    /// The output of `process` after two immediate snapshots. `seen` holds each process in its
    /// second view, with that process's first view.
    ///
    /// [`Rk::check_outputs`](crate::Rk::check_outputs) tells whether any run gives it.
    ///
    /// # Errors
    /// If a process is listed twice or is past [`MAX_PROCESSES`], or `process` is not listed.
    pub fn from_views(
        process: usize,
        seen: impl IntoIterator<Item = (usize, ProcessSet)>,
    ) -> Result<Self, Error> {
        let mut second = ProcessSet::EMPTY;
        let mut firsts = [ProcessSet::EMPTY; MAX_PROCESSES];
        for (process, first) in seen {
            let n = MAX_PROCESSES;
            *firsts
                .get_mut(process)
                .ok_or(Error::UnknownProcess { process, n })? = first;
            if second.contains(process) {
                return Err(Error::RepeatedProcess { process });
            }
            second |= ProcessSet::only(process);
        }
        if !second.contains(process) {
            return Err(Error::NotASimplex { process });
        }
        let views = std::iter::once(second).chain(second.iter().map(|other| firsts[other]));
        Ok(Self {
            process,
            rounds: 2,
            views: views.collect(),
        })
    }

    pub(crate) fn of(process: usize, rounds: &[OrderedPartition]) -> Self {
        let mut views = Vec::new();
        let mut heard_of = ProcessSet::only(process);
        for round in rounds.iter().rev() {
            views.extend(heard_of.iter().map(|other| round.view(other)));
            heard_of = round.seen_by(heard_of);
        }
        Self {
            process,
            rounds: rounds.len(),
            views,
        }
    }

    /// The process, which is the vertex's colour.
    #[must_use]
    pub fn process(&self) -> usize {
        self.process
    }

    /// The processes seen in the last round.
    #[must_use]
    pub fn view(&self) -> ProcessSet {
        self.views[0]
    }

    /// Every process heard of, directly or not: the smallest face of s that holds the vertex.
    #[must_use]
    pub fn carrier(&self) -> ProcessSet {
        ProcessSet::union_of(self.views.iter().copied())
    }

    /// Each process in the last view, with its view of the round before.
    pub(crate) fn seen(&self) -> impl Iterator<Item = (usize, ProcessSet)> {
        self.view().iter().zip(self.views[1..].iter().copied())
    }
}
