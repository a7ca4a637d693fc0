//! Rounds of R_k from an adversary, who waits for every proposal and then plays a facet.
//!
//! This is the model R_k* itself and simulates nothing, so it is free to use a lock.

use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

use stallfree_topology::{Facet, ProcessSet, Rk};

use super::View;
use super::supply::{Step, Supply};
use crate::Error;
use crate::runner::Status;

struct Table<T> {
    facets: Box<dyn Iterator<Item = Facet> + Send>,
    /// The processes that have not left.
    present: ProcessSet,
    proposals: Vec<Option<Arc<T>>>,
    /// The outputs of the last round, until each process takes its own.
    views: Vec<Option<View<T>>>,
}

struct Adversary<T> {
    table: Mutex<Table<T>>,
    played: Condvar,
}

pub(super) struct Scheduled<T> {
    process: usize,
    adversary: Arc<Adversary<T>>,
    /// The proposal, until the first step of its round.
    proposal: Option<Arc<T>>,
}

/// `facets` must be endless.
pub(super) fn supplies<T>(
    rk: &Rk,
    facets: impl Iterator<Item = Facet> + Send + 'static,
) -> Vec<Scheduled<T>> {
    let n = rk.processes();
    let adversary = Arc::new(Adversary {
        table: Mutex::new(Table {
            facets: Box::new(facets),
            present: ProcessSet::all(n),
            proposals: vec![None; n],
            views: vec![None; n],
        }),
        played: Condvar::new(),
    });
    let supply = |process| Scheduled {
        process,
        adversary: Arc::clone(&adversary),
        proposal: None,
    };
    (0..n).map(supply).collect()
}

impl<T> Adversary<T> {
    fn lock(&self) -> MutexGuard<'_, Table<T>> {
        // No value is dropped under the lock, so none of the user's code can poison it.
        self.table.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn withdraw(&self, process: usize) {
        let mut table = self.lock();
        let withdrawn = table.proposals[process].take();
        table.present = table.present - ProcessSet::only(process);
        self.play_if_ready(&mut table);
        drop((table, withdrawn));
    }

    /// Plays the round among those present, if they have all proposed.
    fn play_if_ready(&self, table: &mut Table<T>) {
        let present = table.present;
        if present.is_empty() || present.iter().any(|p| table.proposals[p].is_none()) {
            return;
        }
        let facet = table.facets.next().expect("the facets are endless");
        for view in View::of_facet(&facet, present, &table.proposals) {
            let process = view.process;
            table.views[process] = Some(view);
        }
        table.proposals.fill(None);
        self.played.notify_all();
    }
}

impl<T: Send + Sync> Supply<T> for Scheduled<T> {
    fn begin(&mut self, value: Arc<T>) -> Result<(), Error> {
        self.proposal = Some(value);
        Ok(())
    }

    fn step(&mut self) -> Result<Step<T>, Error> {
        let mut table = self.adversary.lock();
        if let Some(value) = self.proposal.take() {
            table.proposals[self.process] = Some(value);
            self.adversary.play_if_ready(&mut table);
            return Ok(Step::Pending(Status::InWindow));
        }
        let view = table.views[self.process].take();
        Ok(view.map_or(Step::Pending(Status::Idle), Step::Done))
    }

    fn leave(&mut self) {
        self.adversary.withdraw(self.process);
    }

    fn wait(&mut self) {
        if self.proposal.is_none() {
            let unplayed = |table: &mut Table<T>| table.views[self.process].is_none();
            drop(
                self.adversary
                    .played
                    .wait_while(self.adversary.lock(), unplayed),
            );
        }
    }
}

impl<T> Drop for Scheduled<T> {
    fn drop(&mut self) {
        self.adversary.withdraw(self.process);
    }
}
