//! The model `k-concurrent`: direct processes behind the gate.

use std::sync::Arc;

use stallfree::Gate;

use crate::algorithms::direct::Process;
use crate::algorithms::pass::Pass;
use crate::runner::{Status, Worker};
use crate::verdict::log::Log;
use crate::{Error, Options, Protocol};

/// A process that holds a permit from before its first step until after its last.
pub(crate) struct Gated<P: Protocol> {
    process: Process<P>,
    pass: Pass,
}

impl<P: Protocol> Worker<P> for Gated<P> {
    fn step(&mut self, log: &mut Log<P>) -> Result<Status, Error> {
        if self.pass.is_inside() {
            self.process.advance(log)
        } else {
            Ok(self.pass.try_enter())
        }
    }

    fn returned(&self) -> Option<P::Output> {
        self.process.returned()
    }

    fn inside_gate(&self) -> bool {
        self.pass.is_inside()
    }
}

pub(crate) fn threads<P: Protocol>(
    inputs: &[P],
    options: &Options,
) -> Result<Vec<Gated<P>>, Error> {
    let gate = Arc::new(Gate::try_new(options.k)?);
    let gated = |process| Gated {
        process,
        pass: Pass::outside(&gate),
    };
    Ok(super::threads::threads(inputs, options)?
        .into_iter()
        .map(gated)
        .collect())
}
