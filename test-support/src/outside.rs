//! The search-based checker of todc-utils, as a second opinion on ours.

use stallfree_stress::history::{Event, RegisterOperation, SnapshotOperation};
use todc_utils::specifications::{register, snapshot};
use todc_utils::{Action, History, Specification, WGLChecker};

/// How many slots a snapshot in these histories has.
pub const SLOTS: usize = 3;

/// Whether an atomic snapshot could have given `history`.
pub fn snapshot_is_linearizable(history: &[Event<SnapshotOperation>]) -> bool {
    use snapshot::SnapshotOperation::{Scan, Update};
    search::<snapshot::SnapshotSpecification<u64, SLOTS>, _>(history, |operation| match operation {
        &SnapshotOperation::Update { slot, version } => Update(slot, version),
        SnapshotOperation::Scan(view) => Scan(0, Some(view[..].try_into().unwrap())),
    })
}

/// Whether an atomic register could have given `history`.
pub fn register_is_linearizable(history: &[Event<RegisterOperation>]) -> bool {
    use register::RegisterOperation::{Read, Write};
    search::<register::RegisterSpecification<u64>, _>(history, |operation| match *operation {
        RegisterOperation::Write(value) => Write(value),
        RegisterOperation::Read(value) => Read(Some(value)),
    })
}

/// Whether `history` is linearizable by the specification `S`.
pub fn search<S: Specification, O>(
    history: &[Event<O>],
    translate: impl Fn(&O) -> S::Operation,
) -> bool {
    let mut actions = Vec::new();
    for Event {
        thread,
        invoked,
        returned,
        operation,
    } in history
    {
        actions.push((*invoked, *thread, Action::Call(translate(operation))));
        // It panics on a pending call. A write that returns last is free to have no visible effect.
        actions.push((
            returned.unwrap_or(u64::MAX),
            *thread,
            Action::Response(translate(operation)),
        ));
    }
    actions.sort_by_key(|&(time, ..)| time);
    let actions: Vec<_> = actions
        .into_iter()
        .map(|(_, thread, action)| (thread, action))
        .collect();
    actions.is_empty() || WGLChecker::<S>::is_linearizable(History::from_actions(actions))
}
