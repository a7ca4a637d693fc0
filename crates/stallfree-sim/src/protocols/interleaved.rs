//! Writes mixed with proposals to several k-set objects.

use crate::error::require;
use crate::verdict::agreement::check_set_agreement;
use crate::{Action, Needs, Options, Protocol, Task, Violation};

/// k-set agreement on each of several objects, with a write before each proposal.
///
/// Process p starts at object p and goes up if p is even and down if it is odd, wrapping round.
/// So while one process is at an object, others are writing or at other objects.
/// The output has what each object returned.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct InterleavedSetAgreement {
    process: usize,
    input: u64,
    decided: Vec<u64>,
    visited: usize,
    written: bool,
}

impl InterleavedSetAgreement {
    /// A process that proposes `input` to each of `objects` objects.
    #[must_use]
    pub fn new(process: usize, objects: usize, input: u64) -> Self {
        Self {
            process,
            input,
            decided: vec![input; objects],
            visited: 0,
            written: false,
        }
    }

    fn object(&self) -> usize {
        let objects = self.decided.len();
        let offset = if self.process.is_multiple_of(2) {
            self.visited
        } else {
            objects - self.visited
        };
        (self.process % objects + offset) % objects
    }
}

impl Protocol for InterleavedSetAgreement {
    type Value = u64;
    type Output = Vec<u64>;

    fn action(&self) -> Action<u64, Vec<u64>> {
        if self.visited == self.decided.len() {
            Action::Decide(self.decided.clone())
        } else if self.written {
            Action::Propose {
                object: self.object(),
                value: self.input,
            }
        } else {
            Action::Write(self.visited as u64)
        }
    }

    fn on_snapshot(&mut self, _view: &[Option<u64>]) {
        self.written = true;
    }

    fn on_agreement(&mut self, decided: u64) {
        let object = self.object();
        self.decided[object] = decided;
        self.visited += 1;
        self.written = false;
    }

    fn needs(&self) -> Needs {
        Needs::new().set_objects()
    }
}

impl Task for InterleavedSetAgreement {
    fn check(
        inputs: &[Option<Self>],
        outputs: &[Option<Vec<u64>>],
        options: &Options,
    ) -> Result<(), Violation> {
        for (process, (input, output)) in inputs.iter().zip(outputs).enumerate() {
            let objects = input.as_ref().map(|input| input.decided.len());
            require!(
                output
                    .as_ref()
                    .is_none_or(|output| Some(output.len()) == objects),
                "process {process} decided {output:?}, which is not one value for each of its objects"
            );
        }
        let proposed: Vec<_> = inputs
            .iter()
            .flatten()
            .map(|process| process.input)
            .collect();
        let objects = outputs.iter().flatten().map(Vec::len).max().unwrap_or(0);
        (0..objects).try_for_each(|object| {
            let decided = outputs
                .iter()
                .flatten()
                .filter_map(|output| output.get(object).copied());
            check_set_agreement(&proposed, decided, options.k())
                .map_err(|cause| Violation::new(format!("object {object}: {cause}")))
        })
    }
}
