//! The models `bg` and `extended-bg`: each simulator on a thread of its own.

use crate::algorithms::bg::{Order, Policy, Rules, Simulator};
use crate::algorithms::direct::Process;
use crate::runner::{Status, Worker};
use crate::verdict::log::Log;
use crate::{Error, Model, Options, Protocol, Selection};

pub(crate) struct SimulatorThread<P: Protocol>(Process<Simulator<P>>);

impl<P: Protocol> Worker<P> for SimulatorThread<P> {
    fn step(&mut self, log: &mut Log<P>) -> Result<Status, Error> {
        let status = self.0.advance(log)?;
        let simulator = self.0.state();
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
) -> Result<Vec<SimulatorThread<P>>, Error> {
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
    Ok(Process::system(simulators, None)?
        .into_iter()
        .map(SimulatorThread)
        .collect())
}
