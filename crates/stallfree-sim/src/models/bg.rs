//! The models `bg` and `extended-bg`: each simulator on a thread of its own.

use crate::algorithms::bg::{Order, Policy, Rules, Simulator};
use crate::algorithms::direct::Process;
use crate::runner::{Status, Worker};
use crate::verdict::log::Log;
use crate::{Error, Model, Options, Protocol, Selection};

impl<P: Protocol> Worker<P> for Process<Simulator<P>> {
    fn step(&mut self, log: &mut Log<P>) -> Result<Status, Error> {
        let status = self.advance(log)?;
        let simulator = self.state();
        Ok(match status {
            Status::InWindow if !simulator.opens_window() => Status::Running,
            Status::Running if simulator.is_idle() => Status::Idle,
            status => status,
        })
    }
}

/// The simulators share a snapshot and nothing else.
pub(crate) fn threads<P: Protocol>(
    inputs: &[P],
    options: &Options,
) -> Result<Vec<Process<Simulator<P>>>, Error> {
    let (policy, order) = match (options.model, options.selection) {
        (Model::Bg, _) => (Policy::NeverAbort, Order::Staggered),
        (_, Selection::BreadthFirst) => (Policy::AbortAfterWaiting, Order::BreadthFirst),
        (_, Selection::DepthFirst) => (Policy::AbortAfterWaiting, Order::DepthFirst),
    };
    let simulators = Simulator::all(Rules {
        simulators: options.k,
        processes: inputs.len(),
        order,
        seed: options.seed,
        policy,
        inputs: Some(inputs.into()),
    });
    Process::system(simulators, None)
}
