//! A process between two operations: the unit that every model advances, and simulations agree on.

use crate::{Action, Error, MAX_SET_OBJECTS, Model, Protocol};

/// The operation that a [`Stage`] is about to perform.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum Next<V, O> {
    /// Writes [`Stage::written`].
    Write,
    Propose {
        object: usize,
        value: V,
    },
    Decide(O),
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Stage<P: Protocol> {
    pub(crate) state: P,
    pub(crate) next: Next<P::Value, P::Output>,
    /// Operations completed. A write and its snapshot count as one.
    pub(crate) operations: u64,
    /// Writes so far, with `next` if it is one.
    pub(crate) writes: u64,
    /// The value of the last of those writes.
    pub(crate) written: Option<P::Value>,
}

impl<P: Protocol> Stage<P> {
    pub(crate) fn first(state: P) -> Self {
        let mut stage = Self {
            state,
            next: Next::Write,
            operations: 0,
            writes: 0,
            written: None,
        };
        stage.ask();
        stage
    }

    pub(crate) fn on_snapshot(&mut self, seen: &Seen<P::Value>) {
        self.state.on_snapshot(&seen.values);
        self.operations += 1;
        self.ask();
    }

    pub(crate) fn on_agreement(&mut self, decided: P::Value) {
        self.state.on_agreement(decided);
        self.operations += 1;
        self.ask();
    }

    /// Where `next` falls among the process's events: each operation is a call and a result.
    pub(crate) fn position(&self) -> u64 {
        2 * self.operations
    }

    pub(crate) fn output(&self) -> Option<&P::Output> {
        match &self.next {
            Next::Decide(output) => Some(output),
            _ => None,
        }
    }

    /// Refuses a proposal of `process` that `model` cannot serve.
    pub(crate) fn admit(&self, process: usize, model: Model) -> Result<(), Error> {
        match self.next {
            Next::Propose { .. } if !model.facts().offers_set_objects => {
                Err(Error::no_set_objects(model))
            }
            Next::Propose { object, .. } if object >= MAX_SET_OBJECTS => {
                Err(Error::NoSuchObject { process, object })
            }
            _ => Ok(()),
        }
    }

    fn ask(&mut self) {
        self.next = match self.state.action() {
            Action::Write(value) => {
                self.writes += 1;
                self.written = Some(value);
                Next::Write
            }
            Action::Propose { object, value } => Next::Propose { object, value },
            Action::Decide(output) => Next::Decide(output),
        };
    }
}

/// A snapshot of the simulated memory.
#[derive(Clone)]
pub(crate) struct Seen<V> {
    /// How many writes each process has made.
    pub(crate) writes: Vec<u64>,
    pub(crate) values: Vec<Option<V>>,
}

impl<V: Clone> Seen<V> {
    pub(crate) fn empty() -> Self {
        Self {
            writes: Vec::new(),
            values: Vec::new(),
        }
    }

    pub(crate) fn resize(&mut self, slots: usize) {
        self.writes.resize(slots, 0);
        self.values.resize(slots, None);
    }

    /// Shows the write with this number in `slot`. It clones the value only if that is news.
    pub(crate) fn set(&mut self, slot: usize, writes: u64, value: &Option<V>) {
        if self.writes[slot] != writes {
            self.writes[slot] = writes;
            self.values[slot].clone_from(value);
        }
    }

    /// The memory in which each process has published the given stage.
    pub(crate) fn of<'a, P: Protocol<Value = V>>(
        stages: impl Iterator<Item = Option<&'a Stage<P>>>,
    ) -> Self {
        let (writes, values) = stages
            .map(|stage| stage.map_or((0, None), |stage| (stage.writes, stage.written.clone())))
            .unzip();
        Self { writes, values }
    }
}
