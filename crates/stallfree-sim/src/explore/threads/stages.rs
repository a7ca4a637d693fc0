//! The protocol's own steps, on states and values that the search knows only by their ids.

use std::hash::Hash;

use crate::Task;
use crate::explore::judge::Judge;
use crate::explore::system::{Fault, guarded};
use crate::explore::table::{Id, Interned, NONE, bytes_of, make_room};
use crate::stage::{Next, Stage};

/// What a state of the protocol asks for.
#[derive(Clone, Copy)]
pub(super) enum Request {
    Write(Id),
    Propose {
        object: usize,
        value: Id,
    },
    Decide(Id),
    /// Something that no model serves.
    Fault,
}

/// A protocol with its type erased. Each method but the last two returns a state.
pub(super) trait Stages {
    fn first(&mut self, process: usize) -> Result<Id, Fault>;

    /// `memory` has [`NONE`] for a process that has not written.
    fn on_snapshot(&mut self, state: Id, memory: &[Id]) -> Result<Id, Fault>;

    fn on_agreement(&mut self, state: Id, answer: Id) -> Result<Id, Fault>;

    fn request(&self, state: Id) -> Request;

    fn bytes(&self) -> usize;
}

pub(super) struct Table<'a, P: Task> {
    judge: &'a Judge<'a, P>,
    /// Each with its process, so that `Eq` may leave out what never changes, such as an input.
    states: Interned<(usize, P)>,
    requests: Vec<Request>,
    values: Interned<P::Value>,
    /// The last snapshot and its ids, so that the next clones only the values that differ.
    view: Vec<Option<P::Value>>,
    viewed: Vec<Id>,
}

impl<'a, P: Task<Value: Eq + Hash, Output: Eq + Hash> + Eq + Hash> Table<'a, P> {
    pub(super) fn new(judge: &'a Judge<'a, P>) -> Self {
        let n = judge.inputs.len();
        Self {
            judge,
            states: Interned::default(),
            requests: Vec::new(),
            values: Interned::default(),
            view: vec![None; n],
            viewed: vec![NONE; n],
        }
    }

    /// Numbers the state that `make` gives. A new state is made twice, to check that the protocol is
    /// deterministic. A state that is equal to a known one must ask for the same action.
    fn reach(&mut self, process: usize, make: &dyn Fn(&Self) -> P) -> Result<Id, Fault> {
        guarded(|| {
            let state = make(self);
            let action = state.action();
            let (id, is_new) = self.states.insert((process, state));
            if !is_new {
                return (action == self.states[id].1.action())
                    .then_some(id)
                    .ok_or(Fault);
            }
            make_room(&mut self.requests, 1);
            self.requests.push(Request::Fault);
            let stage = Stage::first(make(self));
            if stage.state != self.states[id].1 || stage.state.action() != action {
                return Err(Fault);
            }
            if stage.admit(process, self.judge.options.model).is_ok() {
                self.requests[id as usize] = match stage.next {
                    Next::Write => {
                        let value = stage.written.expect("a stage that writes has a value");
                        Request::Write(self.values.insert(value).0)
                    }
                    Next::Propose { object, value } => {
                        let value = self.values.insert(value).0;
                        Request::Propose { object, value }
                    }
                    Next::Decide(output) => {
                        Request::Decide(self.judge.outputs.borrow_mut().insert(output).0)
                    }
                };
            }
            Ok(id)
        })
    }
}

impl<P: Task<Value: Eq + Hash, Output: Eq + Hash> + Eq + Hash> Stages for Table<'_, P> {
    fn first(&mut self, process: usize) -> Result<Id, Fault> {
        self.reach(process, &|table| table.judge.inputs[process].clone())
    }

    fn on_snapshot(&mut self, state: Id, memory: &[Id]) -> Result<Id, Fault> {
        for (process, &value) in memory.iter().enumerate() {
            if self.viewed[process] != value {
                self.viewed[process] = value;
                self.view[process] = (value != NONE).then(|| self.values[value].clone());
            }
        }
        self.reach(self.states[state].0, &|table| {
            let mut state = table.states[state].1.clone();
            state.on_snapshot(&table.view);
            state
        })
    }

    fn on_agreement(&mut self, state: Id, answer: Id) -> Result<Id, Fault> {
        self.reach(self.states[state].0, &|table| {
            let mut state = table.states[state].1.clone();
            state.on_agreement(table.values[answer].clone());
            state
        })
    }

    fn request(&self, state: Id) -> Request {
        self.requests[state as usize]
    }

    fn bytes(&self) -> usize {
        self.states.bytes()
            + bytes_of(&self.requests)
            + self.values.bytes()
            + self.judge.outputs.borrow().bytes()
    }
}
