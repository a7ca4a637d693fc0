//! What each source of rounds implements.

use std::sync::Arc;

use super::View;
use crate::Error;
use crate::runner::Status;

/// One process's rounds from one source, cut into steps that never block.
pub(crate) trait Supply<T>: Send {
    /// Brings the proposal for the next round. Nobody sees it before the next step.
    fn begin(&mut self, value: Arc<T>) -> Result<(), Error>;

    /// Performs at most one operation on one shared object.
    fn step(&mut self) -> Result<Step<T>, Error>;

    /// Sleeps for as long as a step could achieve nothing.
    fn wait(&mut self) {}

    /// Tells the adversary, if this is one, that the process takes no more rounds.
    fn leave(&mut self) {}

    /// Whether the process holds a permit of the gate.
    fn inside_gate(&self) -> bool {
        false
    }

    /// See [`Worker::backlog`](crate::runner::Worker::backlog).
    fn backlog(&self) -> u64 {
        0
    }

    /// The aborts that this process has seen in the current round, by simulator.
    fn aborts(&self) -> &[u64] {
        &[]
    }
}

pub(crate) enum Step<T> {
    Pending(Status),
    Done(View<T>),
}
