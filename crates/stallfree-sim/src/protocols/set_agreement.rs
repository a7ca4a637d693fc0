//! Three ways to decide at most k of the inputs.

use crate::verdict::agreement::check_set_agreement;
use crate::{Action, Needs, Options, Protocol, Task, Violation};

fn check_task<P>(
    inputs: &[Option<P>],
    outputs: &[Option<u64>],
    input: impl Fn(&P) -> u64,
    k: usize,
) -> Result<(), Violation> {
    let proposed: Vec<_> = inputs.iter().flatten().map(input).collect();
    check_set_agreement(&proposed, outputs.iter().flatten().copied(), k)
}

/// k-set agreement from an object: write the input, propose it to one k-set object, decide.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct SetAgreement {
    input: u64,
    written: bool,
    decided: Option<u64>,
}

impl SetAgreement {
    /// A process with this input.
    #[must_use]
    pub fn new(input: u64) -> Self {
        Self {
            input,
            written: false,
            decided: None,
        }
    }
}

impl Protocol for SetAgreement {
    type Value = u64;
    type Output = u64;

    fn action(&self) -> Action<u64, u64> {
        match self.decided {
            Some(value) => Action::Decide(value),
            None if self.written => Action::Propose {
                object: 0,
                value: self.input,
            },
            None => Action::Write(self.input),
        }
    }

    fn on_snapshot(&mut self, _view: &[Option<u64>]) {
        self.written = true;
    }

    fn on_agreement(&mut self, decided: u64) {
        self.decided = Some(decided);
    }

    fn needs(&self) -> Needs {
        Needs::new().set_objects()
    }
}

impl Task for SetAgreement {
    fn check(
        inputs: &[Option<Self>],
        outputs: &[Option<u64>],
        options: &Options,
    ) -> Result<(), Violation> {
        check_task(inputs, outputs, |process| process.input, options.k())
    }
}

/// k-set agreement from reads and writes alone, right in k-concurrent runs.
///
/// A process takes a choice that it sees, or else its own input, and writes that before it
/// decides. All who take their own input are active when the first choice is written.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct ConcurrentSetAgreement {
    k: usize,
    input: u64,
    choice: Option<u64>,
    announced: bool,
}

impl ConcurrentSetAgreement {
    /// A process with this input.
    #[must_use]
    pub fn new(k: usize, input: u64) -> Self {
        Self {
            k,
            input,
            choice: None,
            announced: false,
        }
    }
}

impl Protocol for ConcurrentSetAgreement {
    /// The process's choice, once it has one.
    type Value = Option<u64>;
    type Output = u64;

    fn action(&self) -> Action<Option<u64>, u64> {
        match self.choice {
            Some(choice) if self.announced => Action::Decide(choice),
            choice => Action::Write(choice),
        }
    }

    fn on_snapshot(&mut self, view: &[Option<Option<u64>>]) {
        self.announced = self.choice.is_some();
        let seen = view.iter().find_map(|choice| choice.flatten());
        self.choice = self.choice.or(seen).or(Some(self.input));
    }

    fn needs(&self) -> Needs {
        Needs::new().at_most_active(self.k)
    }
}

impl Task for ConcurrentSetAgreement {
    fn check(
        inputs: &[Option<Self>],
        outputs: &[Option<u64>],
        options: &Options,
    ) -> Result<(), Violation> {
        let k = inputs
            .iter()
            .flatten()
            .map(|process| process.k)
            .max()
            .unwrap_or(options.k());
        check_task(inputs, outputs, |process| process.input, k)
    }
}

/// (t + 1)-set agreement while at most t processes fail: wait for n − t inputs, decide the least.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct ResilientSetAgreement {
    t: usize,
    quorum: usize,
    input: u64,
    decided: Option<u64>,
}

impl ResilientSetAgreement {
    /// One of `n` processes, with this input.
    #[must_use]
    pub fn new(n: usize, t: usize, input: u64) -> Self {
        Self {
            t,
            quorum: n.saturating_sub(t),
            input,
            decided: None,
        }
    }
}

impl Protocol for ResilientSetAgreement {
    type Value = u64;
    type Output = u64;

    fn action(&self) -> Action<u64, u64> {
        self.decided
            .map_or(Action::Write(self.input), Action::Decide)
    }

    fn on_snapshot(&mut self, view: &[Option<u64>]) {
        if view.iter().flatten().count() >= self.quorum {
            self.decided = view.iter().flatten().copied().min();
        }
    }

    fn needs(&self) -> Needs {
        Needs::new().waits_for(self.quorum)
    }
}

impl Task for ResilientSetAgreement {
    fn check(
        inputs: &[Option<Self>],
        outputs: &[Option<u64>],
        _: &Options,
    ) -> Result<(), Violation> {
        let t = inputs
            .iter()
            .flatten()
            .map(|process| process.t)
            .max()
            .unwrap_or(0);
        check_task(
            inputs,
            outputs,
            |process| process.input,
            t.saturating_add(1),
        )
    }
}
