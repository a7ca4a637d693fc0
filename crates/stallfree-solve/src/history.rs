//! Who saw whom, as far as one process knows: the name of a vertex in a map.

use std::fmt;

use stallfree_topology::{Facet, OrderedPartition};

use crate::limits::MAX_PROCESSES;
use crate::vector::Set;

/// The view of each process in one immediate snapshot, or the empty set where it is not known.
pub(crate) type Views = [Set; MAX_PROCESSES];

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

/// The known views of each immediate snapshot, first to last. In the last, a process knows only its
/// own. It prints as `0:0 1:0,1 / 1:0,1`, which saved maps rely on.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct History(pub(crate) Vec<Views>);

impl History {
    /// The history of `process` after a snapshot in which it saw these processes and their histories.
    pub(crate) fn after<'a>(process: usize, seen: impl Iterator<Item = (usize, &'a Self)>) -> Self {
        let (mut earlier, mut last) = (Vec::new(), Views::default());
        for (other, history) in seen {
            last[process] = last[process].union(Set::only(other));
            earlier.resize(history.0.len(), Views::default());
            for (known, theirs) in earlier.iter_mut().zip(&history.0) {
                *known = std::array::from_fn(|p| known[p].union(theirs[p]));
            }
        }
        earlier.push(last);
        Self(earlier)
    }

    /// Every process heard of, directly or through others.
    pub(crate) fn carrier(&self) -> Set {
        self.0[0].into_iter().fold(Set::default(), Set::union)
    }
}

impl fmt::Display for History {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut separator = "";
        for views in &self.0 {
            for (process, view) in views.iter().enumerate() {
                if !view.is_empty() {
                    write!(f, "{separator}{process}:{view}")?;
                    separator = " ";
                }
            }
            separator = " / ";
        }
        Ok(())
    }
}
