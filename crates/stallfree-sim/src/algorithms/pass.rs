//! The gate, in steps that never block.

use std::sync::Arc;

use stallfree::Gate;
use stallfree::gate::Permit;

use crate::runner::Status;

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
