//! A protocol whose behaviour a test gives as plain functions.

use std::hash::{Hash, Hasher};

use stallfree_sim::{Action, Options, Protocol, Task, Violation};

pub(crate) type Words = Vec<&'static str>;

/// All that a process has been told: each slot of each snapshot, and each answer.
pub(crate) type Heard = [Option<Words>];

type Output = Vec<Option<Words>>;

#[derive(Clone, Copy)]
pub(crate) struct Script {
    /// From the process, its number of completed operations, and what it has heard.
    pub(crate) action: fn(usize, usize, &Heard) -> Action<Words, Output>,
    /// From who has started, and the outputs.
    pub(crate) allows: fn(&[bool], &[Option<Output>]) -> bool,
}

#[derive(Clone)]
pub(crate) struct Scripted {
    script: Script,
    state: (usize, usize, Vec<Option<Words>>),
}

impl Script {
    pub(crate) fn start(self) -> impl Fn(usize) -> Scripted + Copy {
        move |process| Scripted {
            script: self,
            state: (process, 0, Vec::new()),
        }
    }
}

impl PartialEq for Scripted {
    fn eq(&self, other: &Self) -> bool {
        self.state == other.state
    }
}

impl Eq for Scripted {}

impl Hash for Scripted {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.state.hash(hasher);
    }
}

impl Protocol for Scripted {
    type Value = Words;
    type Output = Output;

    fn action(&self) -> Action<Words, Self::Output> {
        (self.script.action)(self.state.0, self.state.1, &self.state.2)
    }

    fn on_snapshot(&mut self, view: &Heard) {
        self.state.1 += 1;
        self.state.2.extend_from_slice(view);
    }

    fn on_agreement(&mut self, decided: Words) {
        self.on_snapshot(&[Some(decided)]);
    }
}

impl Task for Scripted {
    fn check(
        inputs: &[Option<Self>],
        outputs: &[Option<Self::Output>],
        _: &Options,
    ) -> Result<(), Violation> {
        let started: Vec<_> = inputs.iter().map(Option::is_some).collect();
        match inputs.iter().flatten().next() {
            Some(input) if (input.script.allows)(&started, outputs) => Ok(()),
            _ => Err(Violation::new("<not> allowed")),
        }
    }
}
