//! Any protocol as one type.
//!
//! `run` is compiled with all nine models for each type of protocol, at several seconds each. Through
//! this type they are compiled once. The tests of memory, the examples and the command run
//! protocols as they are.

use std::any::{Any, type_name};
use std::fmt::{self, Debug, Formatter};
use std::sync::Arc;

use stallfree_sim::{Action, Error, Needs, Options, Protocol, Report, Task, Violation};

pub(crate) type AnyReport = Report<AnyProtocol>;

/// A run for [`Report::check_run`].
pub(crate) fn run<P: Protocol>(
    options: &Options,
    process: impl FnMut(usize) -> P,
) -> Result<AnyReport, Error> {
    run_with(options, process, |_, _, _| {
        panic!("{} was not run as a task", type_name::<P>())
    })
}

/// A run for [`Report::check`] too.
pub(crate) fn run_task<P: Task>(
    options: &Options,
    process: impl FnMut(usize) -> P,
) -> Result<AnyReport, Error> {
    run_with(options, process, |inputs, outputs, options| {
        let state = |input: &AnyProtocol| downcast::<P>(&*input.state);
        let inputs = Vec::from_iter(inputs.iter().map(|input| input.as_ref().map(state)));
        P::check(&inputs, &typed(outputs), options)
    })
}

/// [`Report::outputs`], which must be of the type `O`.
pub(crate) fn outputs<O: Clone + 'static>(report: &AnyReport) -> Vec<Option<O>> {
    typed(report.outputs())
}

fn run_with<P: Protocol>(
    options: &Options,
    mut process: impl FnMut(usize) -> P,
    check: Check,
) -> Result<AnyReport, Error> {
    let erased: &mut dyn FnMut(usize) -> AnyProtocol = &mut |p| AnyProtocol {
        state: Box::new(process(p)),
        check,
    };
    stallfree_sim::run(options, erased)
}

fn typed<T: Clone + 'static>(values: &[Option<AnyValue>]) -> Vec<Option<T>> {
    let typed = |value: &AnyValue| downcast(&*value.0);
    Vec::from_iter(values.iter().map(|value| value.as_ref().map(typed)))
}

fn downcast<T: Clone + 'static>(value: &dyn Any) -> T {
    let value = value.downcast_ref::<T>();
    value.expect("a run has one protocol").clone()
}

#[derive(Clone)]
pub(crate) struct AnyValue(Arc<dyn Value>);

trait Value: Any + Debug + Send + Sync {
    fn equals(&self, other: &dyn Any) -> bool;
}

impl<T: Any + Debug + PartialEq + Send + Sync> Value for T {
    fn equals(&self, other: &dyn Any) -> bool {
        other.downcast_ref() == Some(self)
    }
}

impl PartialEq for AnyValue {
    fn eq(&self, other: &Self) -> bool {
        (*self.0).equals(&*other.0)
    }
}

impl Debug for AnyValue {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> fmt::Result {
        self.0.fmt(formatter)
    }
}

type Check = fn(&[Option<AnyProtocol>], &[Option<AnyValue>], &Options) -> Result<(), Violation>;

pub(crate) struct AnyProtocol {
    state: Box<dyn State>,
    check: Check,
}

/// [`Protocol`] without its types.
trait State: Any + Send + Sync {
    fn boxed_clone(&self) -> Box<dyn State>;
    fn any_action(&self) -> Action<AnyValue, AnyValue>;
    fn on_any_snapshot(&mut self, view: &[Option<AnyValue>]);
    fn on_any_agreement(&mut self, decided: &AnyValue);
    fn any_needs(&self) -> Needs;
}

impl<P: Protocol> State for P {
    fn boxed_clone(&self) -> Box<dyn State> {
        Box::new(self.clone())
    }

    fn any_action(&self) -> Action<AnyValue, AnyValue> {
        match self.action() {
            Action::Write(value) => Action::Write(AnyValue(Arc::new(value))),
            Action::Propose { object, value } => {
                let value = AnyValue(Arc::new(value));
                Action::Propose { object, value }
            }
            Action::Decide(output) => Action::Decide(AnyValue(Arc::new(output))),
            other => panic!("no case for {other:?}"),
        }
    }

    fn on_any_snapshot(&mut self, view: &[Option<AnyValue>]) {
        self.on_snapshot(&typed(view));
    }

    fn on_any_agreement(&mut self, decided: &AnyValue) {
        self.on_agreement(downcast(&*decided.0));
    }

    fn any_needs(&self) -> Needs {
        self.needs()
    }
}

impl Clone for AnyProtocol {
    fn clone(&self) -> Self {
        Self {
            state: self.state.boxed_clone(),
            check: self.check,
        }
    }
}

impl Protocol for AnyProtocol {
    type Value = AnyValue;
    type Output = AnyValue;

    fn action(&self) -> Action<AnyValue, AnyValue> {
        self.state.any_action()
    }

    fn on_snapshot(&mut self, view: &[Option<AnyValue>]) {
        self.state.on_any_snapshot(view);
    }

    fn on_agreement(&mut self, decided: AnyValue) {
        self.state.on_any_agreement(&decided);
    }

    fn needs(&self) -> Needs {
        self.state.any_needs()
    }
}

impl Task for AnyProtocol {
    fn check(
        inputs: &[Option<Self>],
        outputs: &[Option<AnyValue>],
        options: &Options,
    ) -> Result<(), Violation> {
        let first = inputs.iter().flatten().next();
        (first.expect("some process took a step").check)(inputs, outputs, options)
    }
}
