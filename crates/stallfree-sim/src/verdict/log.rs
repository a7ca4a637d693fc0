//! What one thread has seen the protocol's processes do. No algorithm ever reads it.

use stallfree_topology::Vertex;

use crate::history::{Event, Step};
use crate::stage::{Seen, Stage};
use crate::trace::Trace;
use crate::{Error, Model, Options, Protocol};

pub(crate) struct Log<P: Protocol> {
    model: Model,
    /// For each process that has started, the operations that it has completed.
    pub(crate) operations: Vec<Option<u64>>,
    pub(crate) decided: Vec<Option<P::Output>>,
    /// The output that the thread itself came away with, where it has a process of its own.
    pub(crate) returned: Option<P::Output>,
    /// Running totals by simulator, because several threads may compute one simulator's step.
    pub(crate) aborts: Vec<u64>,
    pub(crate) rounds: u64,
    pub(crate) steps: Option<Vec<Step<P::Value, P::Output>>>,
    /// With the steps, the output of each round of R_k that the thread completed.
    pub(crate) vertices: Vec<Vertex>,
}

impl<P: Protocol> Log<P> {
    pub(crate) fn new(options: &Options) -> Self {
        Self {
            model: options.model,
            operations: vec![None; options.processes()],
            decided: vec![None; options.processes()],
            returned: None,
            aborts: vec![0; options.k],
            rounds: 0,
            steps: options.record.then(Vec::new),
            vertices: Vec::new(),
        }
    }

    fn record(
        &mut self,
        process: usize,
        position: u64,
        event: impl FnOnce() -> Event<P::Value, P::Output>,
    ) {
        if let Some(steps) = &mut self.steps {
            steps.push(Step::new(process, position, event()));
        }
    }
}

impl<P: Protocol> Trace<P> for Log<P> {
    fn begin(&mut self, process: usize, stage: &Stage<P>) -> Result<(), Error> {
        stage.admit(process, self.model)?;
        self.operations[process] = self.operations[process].max(Some(stage.operations));
        if let Some(output) = stage.output() {
            self.decided[process] = Some(output.clone());
        }
        self.record(process, stage.position(), || Event::call_of(stage));
        Ok(())
    }

    fn snapshot(&mut self, process: usize, stage: &Stage<P>, seen: &Seen<P::Value>) {
        self.record(process, stage.position() + 1, || Event::Snapshot {
            writes: seen.writes.clone(),
            values: seen.values.clone(),
        });
    }

    fn agreement(&mut self, process: usize, stage: &Stage<P>, decided: &P::Value) {
        self.record(process, stage.position() + 1, || {
            Event::Agreement(decided.clone())
        });
    }

    fn rounds(&mut self, rounds: u64) {
        self.rounds = self.rounds.max(rounds);
    }
}
