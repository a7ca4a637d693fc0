//! Gives a history to the linearizability checker of todc-utils, and cuts down one that fails.

use std::cell::Cell;
use std::fmt::{self, Debug, Formatter};
use std::hash::Hash;
use std::marker::PhantomData;

use stallfree::StateMachine;
use todc_utils::{Action, History, Specification, WGLChecker};

use crate::history::Event;
use crate::location::RawStack;

/// One call of the structure under test.
pub(super) struct Record<S: StateMachine> {
    pub(super) operation: S::Operation,
    pub(super) output: S::Output,
    pub(super) frozen: Option<Box<RawStack>>,
}

/// A [`Record`] as text.
pub(super) struct Written {
    pub(super) operation: String,
    pub(super) output: String,
    pub(super) frozen: Option<Box<RawStack>>,
}

/// The part of `history` that shows it not to be linearizable, if it is not.
///
/// To drop any call that leaves a violation would invent one, such as a pop without its push. So
/// this only ends the history early, and drops calls that changed nothing, alone or together.
pub(super) fn violation<S>(start: &S, history: &[Event<Record<S>>]) -> Option<Vec<Event<Written>>>
where
    S: StateMachine<Operation: Debug, Output: Debug + PartialEq> + Eq + Hash,
{
    let until = |end: u64| -> Vec<Step<'_, S>> {
        let begun = history.iter().filter(|event| event.invoked < end);
        let step = |event| Step {
            start,
            event,
            returned: Some(Event::end(event)).filter(|&time| time <= end),
            changed_state: Cell::new(None),
        };
        begun.map(step).collect()
    };
    if is_linearizable(&until(u64::MAX)) {
        return None;
    }
    let mut ends: Vec<u64> = history.iter().map(Event::end).collect();
    ends.sort_unstable();
    let mut steps = (ends.into_iter().map(until)).find(|steps| !is_linearizable(steps))?;
    for index in (0..steps.len()).rev() {
        let step = &steps[index];
        if step.changed_state.get() == Some(false) && step.event.operation.frozen.is_none() {
            let dropped = steps.remove(index);
            if is_linearizable(&steps) {
                steps.insert(index, dropped);
            }
        }
    }
    drop_idle_start(start, &mut steps);
    let write = |step: Step<'_, S>| Event {
        returned: step.returned,
        ..step.event.with(Written {
            operation: format!("{:?}", step.event.operation.operation),
            output: format!("{:?}", step.event.operation.output),
            frozen: step.event.operation.frozen.clone(),
        })
    };
    Some(steps.into_iter().map(write).collect())
}

/// Among the calls before the first overlap, drops each run that leads back to an earlier state.
fn drop_idle_start<S: StateMachine + Eq>(start: &S, steps: &mut Vec<Step<'_, S>>) {
    // The state before each step that has been kept, and before the next.
    let mut states = vec![start.clone()];
    while let [step, next, ..] = &steps[states.len() - 1..]
        && step.event.precedes(next.event)
    {
        let mut state = states[states.len() - 1].clone();
        state.apply(&step.event.operation.operation);
        if let Some(earlier) = states.iter().position(|old| *old == state) {
            steps.drain(earlier..states.len());
            states.truncate(earlier);
        }
        states.push(state);
    }
}

fn is_linearizable<S: StateMachine<Output: PartialEq> + Eq + Hash>(steps: &[Step<'_, S>]) -> bool {
    let mut actions = Vec::new();
    for step in steps {
        // A call that has not returned may come after all the others, and so have no effect.
        let (event, end) = (step.event, step.returned.unwrap_or(u64::MAX));
        actions.push((event.invoked, (event.thread, Action::Call(step))));
        actions.push((end, (event.thread, Action::Response(step))));
    }
    actions.sort_by_key(|&(time, _)| time);
    let actions = actions.into_iter().map(|(_, action)| action).collect();
    steps.is_empty()
        || WGLChecker::<Adapter<'_, S>>::is_linearizable(History::from_actions(actions))
}

/// A call as the checker sees it.
struct Step<'a, S: StateMachine> {
    /// The checker cannot be given a first state, so each step brings it.
    start: &'a S,
    event: &'a Event<Record<S>>,
    /// `None` if the history is cut off before that.
    returned: Option<u64>,
    /// Whether it changed any state in which it gave its output. `None` until there is such a state.
    changed_state: Cell<Option<bool>>,
}

/// `None` is the first state.
#[derive(Clone, PartialEq, Eq, Hash)]
struct State<S>(Option<S>);

struct Adapter<'a, S>(PhantomData<&'a S>);

impl<'a, S: StateMachine<Output: PartialEq> + Eq + Hash> Specification for Adapter<'a, S> {
    type State = State<S>;
    type Operation = &'a Step<'a, S>;

    fn init() -> State<S> {
        State(None)
    }

    fn apply(step: &Self::Operation, state: &State<S>) -> (bool, State<S>) {
        let before = state.0.as_ref().unwrap_or(step.start);
        let record = &step.event.operation;
        let mut after = before.clone();
        let fits = after.apply(&record.operation) == record.output || step.returned.is_none();
        if fits {
            let changed = step.changed_state.get() == Some(true) || after != *before;
            step.changed_state.set(Some(changed));
        }
        (fits, State(Some(after)))
    }
}

// The checker asks for `Debug` and never uses it, so a specification need not have it.
impl<S> Debug for State<S> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str("State")
    }
}

impl<S: StateMachine> Debug for Step<'_, S> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str("Step")
    }
}
