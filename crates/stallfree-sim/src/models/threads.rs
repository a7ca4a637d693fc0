//! The model `threads`: each process on a thread of its own.

use crate::algorithms::direct::Process;
use crate::algorithms::set_object::SetObjects;
use crate::runner::{Status, Worker};
use crate::verdict::log::Log;
use crate::{Error, Options, Protocol};

impl<P: Protocol> Worker<P> for Process<P> {
    fn step(&mut self, log: &mut Log<P>) -> Result<Status, Error> {
        self.advance(log)
    }

    fn returned(&self) -> Option<P::Output> {
        self.output().cloned()
    }
}

pub(crate) fn threads<P: Protocol>(
    inputs: &[P],
    options: &Options,
) -> Result<Vec<Process<P>>, Error> {
    Process::system(inputs.iter().cloned(), Some(SetObjects::new(options)))
}
