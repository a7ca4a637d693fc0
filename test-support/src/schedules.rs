//! A loom search to its end.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex, PoisonError};

use loom::model::Builder;

/// Runs `model` in every schedule with at most `preemptions`, and returns its different results.
pub fn explore<O: Ord + Send + 'static>(
    mut builder: Builder,
    preemptions: Option<usize>,
    model: impl Fn() -> O + Send + Sync + 'static,
) -> BTreeSet<O> {
    // loom maps and unmaps stacks for every schedule, which stalls each other core that the process is
    // on. Two models at once take far longer than one after the other.
    static TURN: Mutex<()> = Mutex::new(());
    let _turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
    builder.preemption_bound = preemptions;
    // The environment could set these, and they end a search with a pass.
    (builder.max_duration, builder.max_permutations) = (None, None);
    let seen = Arc::new(Mutex::new(BTreeSet::new()));
    let record = Arc::clone(&seen);
    builder.check(move || {
        let outcome = model();
        record.lock().unwrap().insert(outcome);
    });
    std::mem::take(&mut seen.lock().unwrap())
}
