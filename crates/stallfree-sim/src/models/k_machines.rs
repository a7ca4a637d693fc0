//! The model `k-machines`: Algorithm 1 with the processes as its machines.

use std::sync::Arc;

use crate::algorithms::machines::{Driver, Machines};
use crate::algorithms::set_object::SetObjects;
use crate::runner::{Status, Worker};
use crate::stage::Stage;
use crate::verdict::log::Log;
use crate::{Error, Options, Protocol};

/// A thread leaves when every machine has decided.
impl<P: Protocol> Worker<P> for Driver<P> {
    fn step(&mut self, log: &mut Log<P>) -> Result<Status, Error> {
        let status = self.advance(log)?;
        let decided =
            |stage: &Option<Arc<Stage<P>>>| stage.as_ref().is_some_and(|s| s.output().is_some());
        let done = self
            .fresh_stages()
            .is_some_and(|stages| stages.iter().all(decided));
        Ok(if done { Status::Done } else { status })
    }

    fn backlog(&self) -> u64 {
        self.kept_bytes()
    }
}

pub(crate) fn threads<P: Protocol>(
    inputs: &[P],
    options: &Options,
) -> Result<Vec<Driver<P>>, Error> {
    let machines = Machines::new(inputs.into(), SetObjects::new(options));
    (0..options.n)
        .map(|thread| Driver::join(&machines, thread, None))
        .collect()
}

#[cfg(all(test, not(any(loom, stallfree_shuttle))))]
mod tests;
