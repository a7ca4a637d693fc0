//! The model `k-set-to-k-concurrent`: each thread takes part in one simulated k-concurrent run.

use crate::algorithms::k_concurrency::{Instance, Participant};
use crate::algorithms::set_object::SetObjects;
use crate::runner::{Status, Worker};
use crate::verdict::log::Log;
use crate::{Error, Options, Protocol};

impl<P: Protocol> Worker<P> for Participant<P> {
    fn step(&mut self, log: &mut Log<P>) -> Result<Status, Error> {
        self.advance(log)
    }

    fn returned(&self) -> Option<P::Output> {
        self.output().cloned()
    }

    fn backlog(&self) -> u64 {
        self.driver.kept_bytes()
    }
}

pub(crate) fn threads<P: Protocol>(
    inputs: &[P],
    options: &Options,
) -> Result<Vec<Participant<P>>, Error> {
    let instance = Instance::new(SetObjects::new(options));
    inputs
        .iter()
        .enumerate()
        .map(|(process, input)| instance.join(process, input.clone()))
        .collect()
}
