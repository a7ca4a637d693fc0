//! Linearizability of a single-writer snapshot, without search.
//!
//! Versions only grow, so the views of a linearizable history form a chain, and each update has one
//! possible place in it: just before the first view that includes it. That sorts all operations into
//! levels. Within a level any order gives the same results, so the order of invocation will do. The
//! history is linearizable exactly if this one order respects real time.

use super::violation::{Violation, ensure, ensure_forward};
use crate::history::{Event, SnapshotOperation};

type Operation = Event<SnapshotOperation>;
type Scan<'a> = (&'a [u64], &'a Operation);

/// Checks that a history of a snapshot with `slots` slots is linearizable.
///
/// The answer is exact, and takes O(`slots` · e log e) time for e events.
///
/// # Errors
///
/// The violation names at most three operations that cannot be ordered.
pub fn snapshot(slots: usize, history: &[Event<SnapshotOperation>]) -> Result<(), Violation> {
    ensure_forward(history)?;
    let mut updates = Vec::new();
    let mut scans = Vec::new();
    for event in history {
        let fits = match &event.operation {
            &SnapshotOperation::Update { slot, version } => {
                updates.push((slot, version, event));
                slot < slots
            }
            SnapshotOperation::Scan(view) => {
                scans.push((view.as_slice(), event));
                view.len() == slots
            }
        };
        ensure(
            fits,
            "malformed: an operation does not fit the number of slots",
            [event],
        )?;
    }
    // Stable sorts throughout: each thread's log is a sorted run, which they merge quickly.
    updates.sort_by_key(|&(slot, version, _)| (slot, version));
    ensure_single_writer(&updates)?;
    sort_into_chain(&mut scans)?;
    ensure_written(&updates, scans.last())?;

    // Equal views share a level.
    let levels: Vec<&[Scan<'_>]> = scans.chunk_by(|a, b| a.0 == b.0).collect();
    let mut order = Vec::with_capacity(history.len());
    for (index, level) in levels.iter().enumerate() {
        order.extend(level.iter().map(|&(_, scan)| (2 * index + 1, scan)));
    }
    for slot in updates.chunk_by(|a, b| a.0 == b.0) {
        let mut first = 0;
        for &(slot, version, update) in slot {
            first += levels[first..]
                .iter()
                .take_while(|level| level[0].0[slot] < version)
                .count();
            order.push((2 * first, update));
        }
    }
    order.sort_by_key(|&(level, event)| (level, event.invoked));

    let Some(mut last_invoked) = order.first().copied() else {
        return Ok(());
    };
    for (level, event) in order {
        let (lower_level, lower) = last_invoked;
        if event.precedes(lower) {
            let between = levels.get(lower_level / 2).map(|level| level[0].1);
            return Err(misordered(event, lower, between));
        }
        if event.invoked > lower.invoked {
            last_invoked = (level, event);
        }
    }
    Ok(())
}

fn ensure_single_writer(updates: &[(usize, u64, &Operation)]) -> Result<(), Violation> {
    for slot in updates.chunk_by(|a, b| a.0 == b.0) {
        for (expected, &(_, version, update)) in (1..).zip(slot) {
            ensure(
                version == expected,
                "malformed: a slot's versions are not 1, 2, 3, ...",
                [update],
            )?;
        }
        for &[(.., older), (.., newer)] in slot.array_windows() {
            let in_turn = older.end() <= newer.invoked;
            ensure(
                in_turn,
                "malformed: a slot's updates do not follow one another",
                [older, newer],
            )?;
        }
    }
    Ok(())
}

fn sort_into_chain(scans: &mut [Scan<'_>]) -> Result<(), Violation> {
    scans.sort_by_key(|(view, _)| view.iter().copied().map(u128::from).sum::<u128>());
    scans
        .array_windows()
        .try_for_each(|&[(older, first), (newer, second)]| {
            let comparable = older.iter().zip(newer).all(|(old, new)| old <= new);
            ensure(
                comparable,
                "two scans each see an update that the other misses",
                [first, second],
            )
        })
}

/// The newest view bounds all the others.
fn ensure_written(
    updates: &[(usize, u64, &Operation)],
    newest: Option<&Scan<'_>>,
) -> Result<(), Violation> {
    let Some(&(view, scan)) = newest else {
        return Ok(());
    };
    let written = view.iter().enumerate().all(|(slot, &version)| {
        version == 0
            || updates
                .binary_search_by_key(&(slot, version), |&(s, v, _)| (s, v))
                .is_ok()
    });
    ensure(written, "a scan sees a value that nobody wrote", [scan])
}

/// `early` returned before `late` began, yet the views put `late` first. If `late` is an update,
/// `between` is the first scan to see it.
fn misordered(early: &Operation, late: &Operation, between: Option<&Operation>) -> Violation {
    use SnapshotOperation::{Scan, Update};
    let (property, between) = match (&early.operation, &late.operation) {
        (Scan(_), Scan(_)) => ("a scan sees less than an earlier scan", None),
        (Scan(_), Update { .. }) => ("a scan sees an update that had not begun", None),
        (Update { .. }, Scan(_)) => ("a scan misses an update that had returned", None),
        (Update { .. }, Update { .. }) => {
            ("a scan sees an update but misses an earlier one", between)
        }
    };
    Violation::new(property, [early, late].into_iter().chain(between))
}
