//! What a replay needs of a model, and the words for its steps.

use super::counterexample::{Failure, Step, StepKind};
use super::system::Move;
use crate::history::Event;
use crate::stage::{Next, Seen, Stage};
use crate::trace::Trace;
use crate::{Error, Model, Protocol};

/// Why a replay ended early.
pub(super) enum Halt {
    Failed(Failure, String),
    /// The run is not one of this protocol in this model, or it does not fail.
    Illegal,
}

impl From<Error> for Halt {
    fn from(misuse: Error) -> Self {
        Self::Failed(Failure::Misuse, misuse.to_string())
    }
}

/// The processes and shared objects of a model, with the type of the protocol erased.
pub(super) trait Player {
    fn play(&mut self, choice: Move, narrator: &mut Narrator<'_>) -> Result<(), Halt>;

    /// Remembers the state.
    fn mark(&mut self);

    fn is_at_mark(&self) -> bool;
}

/// Puts the protocol's steps into words, and refuses the proposals that the model forbids.
pub(super) struct Narrator<'a> {
    model: Model,
    steps: Option<&'a mut Vec<Step>>,
}

impl<'a> Narrator<'a> {
    pub(super) fn new(model: Model, steps: &'a mut Vec<Step>) -> Self {
        let steps = Some(steps);
        Self { model, steps }
    }

    pub(super) fn silent(model: Model) -> Self {
        Self { model, steps: None }
    }

    fn say(&mut self, process: usize, kind: StepKind, text: &dyn Fn() -> String) {
        if let Some(steps) = &mut self.steps {
            Step::new(Some(process), kind, &text()).append_to(steps);
        }
    }
}

impl<P: Protocol> Trace<P> for Narrator<'_> {
    fn begin(&mut self, process: usize, stage: &Stage<P>) -> Result<(), Error> {
        let kind = match stage.next {
            Next::Write => StepKind::Write,
            Next::Propose { .. } => StepKind::Proposal,
            Next::Decide(_) => StepKind::Decision,
        };
        self.say(process, kind, &|| Event::call_of(stage).describe());
        stage.admit(process, self.model)
    }

    fn snapshot(&mut self, process: usize, _: &Stage<P>, seen: &Seen<P::Value>) {
        self.say(process, StepKind::Snapshot, &|| {
            let slot = |slot: &Option<_>| slot.as_ref().map_or("_".into(), |it| format!("{it:?}"));
            let slots: Vec<_> = seen.values.iter().map(slot).collect();
            format!("sees [{}]", slots.join(", "))
        });
    }

    fn agreement(&mut self, process: usize, _: &Stage<P>, decided: &P::Value) {
        self.say(process, StepKind::Answer, &|| format!("gets {decided:?}"));
    }
}
