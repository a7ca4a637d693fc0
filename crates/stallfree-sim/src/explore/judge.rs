//! The task's check, on outputs that the search knows only by their ids.

use std::cell::RefCell;

use super::system::{ABSENT, UNDECIDED, guarded};
use super::table::{Id, Interned};
use crate::{Options, Task, Violation};

pub(super) struct Judge<'a, P: Task> {
    pub(super) options: &'a Options,
    pub(super) inputs: &'a [P],
    /// In a cell, because the model adds outputs while the search holds the judge to check them.
    pub(super) outputs: RefCell<Interned<P::Output>>,
}

impl<P: Task> Judge<'_, P> {
    /// The output that an entry of a standing names, if it names one.
    pub(super) fn output(&self, id: Id) -> Option<P::Output> {
        (id < UNDECIDED).then(|| self.outputs.borrow()[id].clone())
    }

    /// Whether the check neither fails nor panics.
    pub(super) fn allows(&self, standing: &[Id]) -> bool {
        let started = |process: usize| standing[process] != ABSENT;
        let outputs: Vec<_> = standing.iter().map(|&id| self.output(id)).collect();
        guarded(|| Ok(self.check(&started, &outputs).is_ok())).unwrap_or(false)
    }

    pub(super) fn check(
        &self,
        started: &dyn Fn(usize) -> bool,
        outputs: &[Option<P::Output>],
    ) -> Result<(), Violation> {
        let input = |process| started(process).then(|| self.inputs[process].clone());
        let inputs: Vec<_> = (0..self.inputs.len()).map(input).collect();
        P::check(&inputs, outputs, self.options)
    }
}
