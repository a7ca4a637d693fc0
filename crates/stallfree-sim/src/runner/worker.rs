//! What a model gives the runner.

use rand::rngs::Xoshiro256PlusPlus;

use crate::verdict::log::Log;
use crate::{Error, Protocol};

/// A named generator, so that a seed keeps its run.
pub(crate) type Rng = Xoshiro256PlusPlus;

/// Where a step left its thread.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Status {
    Running,
    /// Where a freeze does the most harm.
    InWindow,
    /// It found nothing new, so another thread should have the core.
    Idle,
    /// It was turned away at the gate. This costs none of the budget.
    AtGate,
    /// It has only to return.
    Done,
}

/// One thread of a model, cut into steps so that any scheduler can drive it.
pub(crate) trait Worker<P: Protocol>: Send + 'static {
    /// Performs at most one operation on one shared object. Never blocks.
    fn step(&mut self, log: &mut Log<P>) -> Result<Status, Error>;

    /// The thread's own output, if it has a process. Asked after [`Status::Done`], just before the
    /// worker is dropped. A thread that freezes after its last step is not asked.
    fn returned(&self) -> Option<P::Output> {
        None
    }

    /// Tells an adversary that waits for every thread not to wait for this one. No algorithm may
    /// learn of a freeze.
    fn freeze(&mut self) {}

    /// Whether the thread holds a permit of the gate.
    fn inside_gate(&self) -> bool {
        false
    }

    /// Roughly the bytes in the rounds that are kept for slower threads, without the protocol's
    /// own values.
    fn backlog(&self) -> u64 {
        0
    }
}
