//! Takes the age out of Algorithm 2's states, so that a run that goes round in a circle meets a
//! state again.
//!
//! The algorithm only compares two counts of one process, and the sum of all with the round. So
//! nothing changes if the same is taken from everyone's count of one process, and from the round.

use std::sync::Arc;

use super::Simulation;
use crate::Protocol;

/// Where each floor is put. It leaves room for a round that is behind the sum of the floors.
const BASE: u64 = 1 << 16;

impl<P: Protocol> Simulation<P> {
    /// Fills in, for each process, the count that all undecided ones of `all` know it to have reached.
    pub(crate) fn floor<'a>(all: impl Iterator<Item = &'a Self>, floor: &mut [u64]) {
        floor.fill(u64::MAX);
        for undecided in all.filter(|simulation| !simulation.known.decided) {
            for (floor, entry) in floor.iter_mut().zip(&undecided.known.memory) {
                *floor = entry.count.min(*floor);
            }
        }
    }

    /// The same process, with its counts taken from `floor` and without those that only a history
    /// reads. If all processes are rebased together, the protocol's run goes on as it would have.
    pub(crate) fn rebased(&self, floor: &[u64]) -> Self {
        let mut young = self.clone();
        (young.stage.operations, young.stage.writes) = (0, 0);
        for (entry, &floor) in young.known.memory.iter_mut().zip(floor) {
            // A decided process only passes on what it knows, and this is news to nobody who cares.
            if self.known.decided && entry.count <= floor {
                entry.value = None;
            }
            entry.count = BASE + entry.count.saturating_sub(floor);
            entry.writes = 0;
        }
        if self.known.decided {
            young.round = 0;
            // It never leads, so nobody adopts these.
            young.known.estimates = Arc::default();
        } else {
            young.round = self.round + BASE * floor.len() as u64 - floor.iter().sum::<u64>();
        }
        young
    }
}
