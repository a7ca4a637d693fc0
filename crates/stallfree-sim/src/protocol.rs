//! What a user writes.

use std::fmt::Debug;

use crate::{Options, Violation};

/// One process of a distributed algorithm, as a deterministic state machine.
///
/// A model asks for the [`action`](Self::action), performs it, hands back the result, and asks
/// again. Simulations clone the state and may compute one step on several threads, so the
/// methods must depend on `self` and their arguments alone: no clock, no randomness, no shared
/// cell. [`Report::check_run`](crate::Report::check_run) detects a protocol that breaks this.
///
/// A simulation promises each running thread an output only if every process decides after finitely
/// many steps. One that never does can starve the others, even if its own thread is frozen.
///
/// The [crate documentation](crate) has an example.
pub trait Protocol: Clone + Send + Sync + 'static {
    /// What the process writes to its slot of the memory, and proposes to k-set objects.
    type Value: Clone + PartialEq + Debug + Send + Sync + 'static;

    /// What the process decides.
    type Output: Clone + PartialEq + Debug + Send + Sync + 'static;

    /// What the process does next.
    fn action(&self) -> Action<Self::Value, Self::Output>;

    /// Completes [`Action::Write`]. `view[p]` is the last value that process `p` wrote.
    fn on_snapshot(&mut self, view: &[Option<Self::Value>]);

    /// Completes [`Action::Propose`] with the value that the object returned.
    ///
    /// # Panics
    ///
    /// The default panics, so a protocol that proposes must override it.
    fn on_agreement(&mut self, decided: Self::Value) {
        panic!("the protocol proposed and got {decided:?}, but does not implement `on_agreement`");
    }

    /// What the process needs beyond wait-free reads and writes. Asked of the initial state.
    fn needs(&self) -> Needs {
        Needs::new()
    }
}

/// A protocol that comes with the specification of the task that it solves.
pub trait Task: Protocol {
    /// Checks the outputs of a run against its inputs.
    ///
    /// `inputs[p]` is the initial state of process `p`, or `None` if it took no step.
    /// `outputs[p]` is `None` if it gave no output.
    ///
    /// # Errors
    ///
    /// Returns what the outputs get wrong.
    fn check(
        inputs: &[Option<Self>],
        outputs: &[Option<Self::Output>],
        options: &Options,
    ) -> Result<(), Violation>;
}

/// The next operation of a process.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Action<V, O> {
    /// Write this to the process's own slot, then take an atomic snapshot of all slots.
    /// Other processes may take steps between the two.
    Write(V),
    /// Propose to a k-set object. A process may propose to each object once.
    Propose {
        /// Which object, below [`MAX_SET_OBJECTS`](crate::MAX_SET_OBJECTS).
        object: usize,
        /// The proposal.
        value: V,
    },
    /// Stop with this output.
    Decide(O),
}

/// What a protocol needs of a model. [`run`](crate::run) refuses a model that lacks it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[must_use]
pub struct Needs {
    pub(crate) set_objects: bool,
    pub(crate) concurrency: Option<usize>,
    pub(crate) quorum: usize,
}

impl Needs {
    /// Nothing but wait-free reads and writes.
    pub fn new() -> Self {
        Self::default()
    }

    /// The protocol proposes to k-set objects.
    pub fn set_objects(mut self) -> Self {
        self.set_objects = true;
        self
    }

    /// The protocol is right only while at most `k` processes have started and not decided.
    pub fn at_most_active(mut self, k: usize) -> Self {
        self.concurrency = Some(k);
        self
    }

    /// The protocol waits until `processes` processes, itself included, have taken steps.
    pub fn waits_for(mut self, processes: usize) -> Self {
        self.quorum = processes;
        self
    }
}
