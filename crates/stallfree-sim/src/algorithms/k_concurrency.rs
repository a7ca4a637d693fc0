//! From k-set objects to k-concurrency: depth-first extended BG on the k machines of Algorithm 1.
//!
//! A thread posts its input and drives the machines until one of them shows its output.
//!
//! It gets one, whoever is frozen. A process is active from when its input is posted until it has
//! an output, so a frozen thread stays active until the machines have run its process to the end,
//! and a thread that is no longer active leaves at its next snapshot. Suppose that the number of
//! active processes stays at ℓ. Then at most ℓ threads enter each new round, so one of the first ℓ
//! machines takes step after step. It always finds work, because the others among those ℓ block
//! fewer than ℓ processes and it may abort the rest. The rest open at most one more window each,
//! on a stale view, so the aborts end. Then some process takes step after step, and decides.

use std::sync::Arc;

use crate::algorithms::bg::{Cell, Order, Policy, Rules, Simulator};
use crate::algorithms::machines::{Driver, Machines};
use crate::algorithms::set_object::SetObjects;
use crate::runner::Status;
use crate::trace::Trace;
use crate::{Error, Protocol};

/// One k-concurrent run of `P`, which each process may join once, at any time or never.
/// It keeps every round of Algorithm 1 alive for those that have not joined yet.
pub(crate) struct Instance<P: Protocol>(Machines<Simulator<P>>);

impl<P: Protocol> Instance<P> {
    pub(crate) fn new(objects: SetObjects) -> Self {
        let simulators = Simulator::all(Rules {
            simulators: objects.k,
            processes: objects.n,
            order: Order::DepthFirst,
            seed: 0,
            policy: Policy::AbortIdle,
            inputs: None,
        });
        Self(Machines::new(simulators.collect(), objects))
    }

    /// The handle of `process`. Nobody sees `input` before the handle's first step.
    pub(crate) fn join(&self, process: usize, input: P) -> Result<Participant<P>, Error> {
        let driver = Driver::join(&self.0, process, Some(Cell::Input(Arc::new(input))))?;
        Ok(Participant { process, driver })
    }
}

pub(crate) struct Participant<P: Protocol> {
    process: usize,
    pub(crate) driver: Driver<Simulator<P>>,
}

impl<P: Protocol> Participant<P> {
    /// Takes one step. After [`Status::Done`] there is an [`output`](Self::output).
    pub(crate) fn advance(
        &mut self,
        trace: &mut impl Trace<Simulator<P>>,
    ) -> Result<Status, Error> {
        let status = self.driver.advance(trace)?;
        Ok(if self.output().is_some() {
            Status::Done
        } else {
            status
        })
    }

    pub(crate) fn output(&self) -> Option<&P::Output> {
        let mut stages = self.driver.fresh_stages()?.iter().flatten();
        stages.find_map(|stage| stage.written.as_ref()?.output(self.process))
    }
}
