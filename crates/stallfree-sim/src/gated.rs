//! The model `k-concurrent`: direct processes behind the gate.

use std::sync::Arc;

use stallfree::Gate;
use stallfree::gate::Permit;

use crate::direct::{self, Process};
use crate::log::Log;
use crate::runner::{Status, Worker};
use crate::{Error, Options, Protocol};

type Held<'a> = Option<Permit<'a>>;

self_cell::self_cell!(
    /// One thread's way through a gate. It can keep its permit from one step to the next.
    pub(crate) struct Pass {
        owner: Arc<Gate>,
        #[covariant]
        dependent: Held,
    }
);

impl Pass {
    pub(crate) fn outside(gate: &Arc<Gate>) -> Self {
        Self::new(Arc::clone(gate), |_| None)
    }

    pub(crate) fn is_inside(&self) -> bool {
        self.borrow_dependent().is_some()
    }

    /// One step at the gate, which never blocks.
    pub(crate) fn try_enter(&mut self) -> Status {
        self.with_dependent_mut(|gate, permit| *permit = gate.try_enter());
        if self.is_inside() {
            Status::Running
        } else {
            Status::AtGate
        }
    }

    /// Blocks until it is inside.
    pub(crate) fn enter(&mut self) {
        self.with_dependent_mut(|gate, permit| *permit = Some(gate.enter()));
    }

    pub(crate) fn leave(&mut self) {
        self.with_dependent_mut(|_, permit| *permit = None);
    }
}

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
    Ok(direct::threads(inputs, options)?
        .into_iter()
        .map(gated)
        .collect())
}
