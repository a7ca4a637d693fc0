//! The task's check, on outputs that the search knows only by their ids.

use std::hash::Hash;

use super::system::{ABSENT, UNDECIDED, guarded};
use super::table::{Id, Interned};
use crate::{Options, Task};

pub(super) struct Judge<'a, P: Task> {
    pub(super) options: &'a Options,
    pub(super) inputs: &'a [P],
    pub(super) outputs: Interned<P::Output>,
}

impl<'a, P: Task<Output: Eq + Hash>> Judge<'a, P> {
    pub(super) fn new(options: &'a Options, inputs: &'a [P]) -> Self {
        Self {
            options,
            inputs,
            outputs: Interned::new(),
        }
    }

    /// Whether the check neither fails nor panics.
    pub(super) fn allows(&self, standing: &[Id]) -> bool {
        let (mut inputs, mut outputs) = (Vec::new(), Vec::new());
        for (input, &output) in self.inputs.iter().zip(standing) {
            inputs.push((output != ABSENT).then(|| input.clone()));
            outputs.push((output < UNDECIDED).then(|| self.outputs[output].clone()));
        }
        guarded(|| Ok(P::check(&inputs, &outputs, self.options).is_ok())).unwrap_or(false)
    }
}
