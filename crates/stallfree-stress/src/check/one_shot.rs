//! Tasks: objects whose promises relate inputs to outputs, with no regard to time.

use std::fmt::Debug;

use super::violation::{Violation, ensure};
use crate::history::{Call, Graded};

/// Checks validity, self-inclusion, containment and immediacy. A view is a list of processes with
/// their values, in any order.
///
/// # Errors
///
/// The violation names the one or two calls at fault.
pub fn immediate_snapshot<T: PartialEq + Debug>(
    calls: &[Call<T, Vec<(usize, T)>>],
) -> Result<(), Violation> {
    ensure_one_call_each(calls)?;
    let mut views = Vec::with_capacity(calls.len());
    for (index, call) in calls.iter().enumerate() {
        let Some(view) = &call.output else { continue };
        // By position in `calls`, since process ids may be sparse.
        let mut seen = vec![false; calls.len()];
        for (process, value) in view {
            let source = calls
                .iter()
                .position(|other| other.process == *process && other.input == *value);
            let first_mention =
                source.is_some_and(|source| !std::mem::replace(&mut seen[source], true));
            ensure(
                first_mention,
                "validity: a view holds an entry that was not proposed",
                [call],
            )?;
        }
        ensure(
            seen[index],
            "self-inclusion: a process is not in its own view",
            [call],
        )?;
        views.push((view.len(), index, seen));
    }
    views.sort_unstable_by_key(|&(size, ..)| size);
    for [(_, small, fewer), (_, large, more)] in views.array_windows() {
        let nested = fewer.iter().zip(more).all(|(few, more)| few <= more);
        ensure(
            nested,
            "containment: neither view contains the other",
            [&calls[*small], &calls[*large]],
        )?;
    }
    // The views are nested, so their sizes order them.
    for (size, viewer, seen) in &views {
        for (other_size, other, _) in &views {
            let immediate = !seen[*other] || other_size <= size;
            let property = "immediacy: a process sees another but not all that it saw";
            ensure(immediate, property, [&calls[*viewer], &calls[*other]])?;
        }
    }
    Ok(())
}

/// Checks what [`immediate_snapshot`] does, and that no two views are equal, as
/// [`ImmediateSnapshot::ordered`](stallfree::ImmediateSnapshot::ordered) promises.
///
/// # Errors
///
/// The violation names the one or two calls at fault.
pub fn ordered_immediate_snapshot<T: PartialEq + Debug>(
    calls: &[Call<T, Vec<(usize, T)>>],
) -> Result<(), Violation> {
    immediate_snapshot(calls)?;
    // The views are nested, so those of one size are equal.
    let mut by_size = vec![None; calls.len() + 1];
    for call in calls {
        let Some(view) = &call.output else { continue };
        if let Some(other) = by_size[view.len()].replace(call) {
            return Err(Violation::new("order: two views are equal", [other, call]));
        }
    }
    Ok(())
}

/// Checks validity, that a commit forces everyone's value, and that equal proposals all commit.
///
/// # Errors
///
/// The violation names all the calls.
pub fn commit_adopt<T: PartialEq + Debug>(calls: &[Call<T, Graded<T>>]) -> Result<(), Violation> {
    ensure_one_call_each(calls)?;
    let unanimous = count_distinct(calls.iter().map(|call| &call.input)) == 1;
    let committed = outputs(calls).find_map(|output| match output {
        Graded::Commit(value) => Some(value),
        Graded::Adopt(_) => None,
    });
    for output @ (Graded::Commit(value) | Graded::Adopt(value)) in outputs(calls) {
        ensure_proposed(calls, |input| input == value)?;
        let forced = committed.is_none_or(|committed| committed == value);
        ensure(
            forced,
            "agreement: a value differs from a committed one",
            calls,
        )?;
        let converges = !unanimous || matches!(output, Graded::Commit(_));
        ensure(
            converges,
            "convergence: equal proposals did not all commit",
            calls,
        )?;
    }
    Ok(())
}

/// Checks validity, and that at most `k` different values are decided.
///
/// # Errors
///
/// The violation names all the calls.
pub fn set_consensus<T: PartialEq + Debug>(
    k: usize,
    calls: &[Call<T, T>],
) -> Result<(), Violation> {
    ensure_one_call_each(calls)?;
    outputs(calls).try_for_each(|value| ensure_proposed(calls, |input| input == value))?;
    ensure(
        count_distinct(outputs(calls)) <= k,
        "agreement: more than k values are decided",
        calls,
    )
}

/// Checks that each output is an index from 0 and a value proposed at that index, that an index has
/// one value, and that with ℓ different vectors only the first min(ℓ, `k`) indices come out.
///
/// # Errors
///
/// The violation names all the calls.
pub fn simultaneous_consensus<T: PartialEq + Debug>(
    k: usize,
    calls: &[Call<Vec<T>, (usize, T)>],
) -> Result<(), Violation> {
    ensure_one_call_each(calls)?;
    let indices = k.min(count_distinct(calls.iter().map(|call| &call.input)));
    for (index, value) in outputs(calls) {
        ensure(
            *index < indices,
            "range: an index is beyond k or the number of different vectors",
            calls,
        )?;
        ensure_proposed(calls, |vector| vector.get(*index) == Some(value))?;
        let agreed = outputs(calls).all(|other| other.0 != *index || other.1 == *value);
        ensure(agreed, "agreement: one index has two values", calls)?;
    }
    Ok(())
}

fn outputs<I, O>(calls: &[Call<I, O>]) -> impl Iterator<Item = &O> + Clone {
    calls.iter().filter_map(|call| call.output.as_ref())
}

fn count_distinct<T: PartialEq>(values: impl Iterator<Item = T> + Clone) -> usize {
    let is_new =
        |(index, value): &(usize, T)| values.clone().take(*index).all(|other| other != *value);
    values.clone().enumerate().filter(is_new).count()
}

fn ensure_one_call_each<I: Debug, O: Debug>(calls: &[Call<I, O>]) -> Result<(), Violation> {
    let processes = count_distinct(calls.iter().map(|call| call.process));
    ensure(
        processes == calls.len(),
        "malformed: a process calls twice",
        calls,
    )
}

fn ensure_proposed<I: Debug, O: Debug>(
    calls: &[Call<I, O>],
    matches: impl Fn(&I) -> bool,
) -> Result<(), Violation> {
    let proposed = calls.iter().any(|call| matches(&call.input));
    ensure(proposed, "validity: an output was not proposed", calls)
}
