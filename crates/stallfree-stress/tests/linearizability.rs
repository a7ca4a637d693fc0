//! Our two linearizability checkers against an outside one, on good and bad histories.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Debug;

use rand::rngs::Xoshiro256PlusPlus as Random;
use rand::{RngExt, SeedableRng};
use stallfree_stress::check::{self, Violation};
use stallfree_stress::history::RegisterOperation::{Read, Write};
use stallfree_stress::history::SnapshotOperation::{Scan, Update};
use stallfree_stress::history::{Event, RegisterOperation, SnapshotOperation};
use stallfree_test_support::outside::{self, SLOTS};

/// A linearizable history: each thread in turn is invoked, takes effect through `apply`, and
/// returns. `survives` says which operations may stay in the history without returning.
fn simulate<O>(
    random: &mut Random,
    steps: u64,
    mut apply: impl FnMut(usize, bool) -> O,
    survives: fn(&O) -> bool,
) -> Vec<Event<O>> {
    let mut history = Vec::new();
    let mut threads: [(Option<u64>, Option<O>); SLOTS + 1] = Default::default();
    for time in 0..steps {
        let thread = random.random_range(0..threads.len());
        threads[thread] = match std::mem::take(&mut threads[thread]) {
            (None, _) => (Some(time), None),
            (invoked, None) => (
                invoked,
                Some(apply(thread, thread < SLOTS && random.random())),
            ),
            (Some(invoked), Some(operation)) => {
                history.push(Event {
                    thread,
                    invoked,
                    returned: Some(time),
                    operation,
                });
                (None, None)
            }
        };
    }
    for (thread, (invoked, operation)) in threads.into_iter().enumerate() {
        if let Some((invoked, operation)) = invoked.zip(operation.filter(survives)) {
            history.push(Event {
                thread,
                invoked,
                returned: None,
                operation,
            });
        }
    }
    history
}

fn snapshot_history(random: &mut Random, steps: u64) -> Vec<Event<SnapshotOperation>> {
    let mut memory = [0; SLOTS];
    let apply = |slot: usize, writes: bool| {
        if !writes {
            return Scan(memory.to_vec());
        }
        memory[slot] += 1;
        Update {
            slot,
            version: memory[slot],
        }
    };
    simulate(random, steps, apply, |operation| {
        matches!(operation, Update { .. })
    })
}

fn register_history(random: &mut Random, steps: u64) -> Vec<Event<RegisterOperation>> {
    let mut value = 0;
    let apply = |_, writes| {
        value += u64::from(writes);
        if writes { Write(value) } else { Read(value) }
    };
    simulate(random, steps, apply, |operation| {
        matches!(operation, Write(_))
    })
}

/// Nudges a few results of many small histories, and compares the verdicts. Returns the properties
/// that were seen to fail.
fn cross_check<O: Debug>(
    histories: u64,
    generate: fn(&mut Random, u64) -> Vec<Event<O>>,
    results: fn(&mut O) -> &mut [u64],
    ours: fn(&[Event<O>]) -> Result<(), Violation>,
    theirs: fn(&[Event<O>]) -> bool,
) -> BTreeSet<String> {
    let mut verdicts = BTreeMap::<_, u64>::new();
    let mut properties = BTreeSet::new();
    for seed in 0..histories {
        let random = &mut Random::seed_from_u64(seed);
        let mut history = generate(random, 10 + seed % 40);
        assert_eq!(ours(&history), Ok(()), "seed {seed}");
        let mut nudged = false;
        for result in history
            .iter_mut()
            .flat_map(|event| results(&mut event.operation))
        {
            if random.random_ratio(1, 8) {
                *result = if *result > 0 && random.random() {
                    *result - 1
                } else {
                    *result + 1
                };
                nudged = true;
            }
        }
        let verdict = ours(&history);
        assert_eq!(
            verdict.is_ok(),
            theirs(&history),
            "seed {seed}: {verdict:?}\n{history:#?}"
        );
        *verdicts.entry((nudged, verdict.is_ok())).or_default() += 1;
        properties.extend(
            verdict
                .err()
                .map(|violation| violation.property().to_owned()),
        );
    }
    assert!(
        verdicts[&(true, true)] > histories / 60 && verdicts[&(true, false)] > histories / 60,
        "{verdicts:?}"
    );
    properties
}

fn cross_check_snapshots(histories: u64) {
    let properties = cross_check(
        histories,
        snapshot_history,
        |operation| {
            if let Scan(view) = operation {
                view
            } else {
                &mut []
            }
        },
        |history| check::snapshot(SLOTS, history),
        outside::snapshot_is_linearizable,
    );
    assert_eq!(
        properties.len(),
        6,
        "every way to fail is met: {properties:#?}"
    );
}

fn cross_check_registers(histories: u64) {
    let properties = cross_check(
        histories,
        register_history,
        |operation| {
            if let Read(value) = operation {
                std::slice::from_mut(value)
            } else {
                &mut []
            }
        },
        check::register,
        outside::register_is_linearizable,
    );
    assert_eq!(
        properties.len(),
        4,
        "every way to fail is met: {properties:#?}"
    );
}

#[test]
fn the_checkers_agree_with_todc() {
    cross_check_snapshots(2_000);
    cross_check_registers(2_000);
}

#[test]
fn one_stale_result_is_found_in_a_long_history() {
    find_one_stale_result(50_000);
}

#[test]
#[ignore = "deep"]
fn the_checkers_hold_on_more_and_longer_histories() {
    cross_check_snapshots(30_000);
    cross_check_registers(30_000);
    find_one_stale_result(1_500_000);
}

fn find_one_stale_result(steps: u64) {
    let random = &mut Random::seed_from_u64(0);
    let mut history = snapshot_history(random, steps);
    assert_eq!(check::snapshot(SLOTS, &history), Ok(()));
    let scans: Vec<usize> = (0..history.len())
        .filter(|&at| history[at].thread == SLOTS)
        .collect();
    let late = scans.len() * 3 / 4;
    history[scans[late]].operation = history[scans[late - 10]].operation.clone();
    let violation = check::snapshot(SLOTS, &history).unwrap_err();
    assert!(
        violation
            .history()
            .contains(&history[scans[late]].to_string()),
        "{violation}"
    );

    let mut history = register_history(random, steps);
    assert_eq!(check::register(&history), Ok(()));
    history
        .iter_mut()
        .rfind(|event| event.thread == SLOTS)
        .unwrap()
        .operation = Read(1000);
    assert!(check::register(&history).is_err());
}

fn event<O>(invoked: u64, returned: u64, operation: O) -> Event<O> {
    Event {
        thread: 0,
        invoked,
        returned: Some(returned),
        operation,
    }
}

#[test]
fn a_violation_shows_the_scan_that_orders_two_updates() {
    let history = [
        event(0, 9, Scan(vec![0, 1])),
        event(
            1,
            2,
            Update {
                slot: 0,
                version: 1,
            },
        ),
        event(
            3,
            4,
            Update {
                slot: 1,
                version: 1,
            },
        ),
    ];
    assert_eq!(
        check::snapshot(2, &history).unwrap_err().to_string(),
        "a scan sees an update but misses an earlier one
  thread 0 during 1..2: Update { slot: 0, version: 1 }
  thread 0 during 3..4: Update { slot: 1, version: 1 }
  thread 0 during 0..9: Scan([0, 1])"
    );
}

#[test]
fn malformed_histories_are_refused() {
    let update = |slot, version| Update { slot, version };
    let snapshots = [
        vec![event(1, 0, update(0, 1))],
        vec![event(0, 1, update(2, 1))],
        vec![event(0, 1, Scan(vec![0]))],
        vec![event(0, 1, update(0, 2))],
        vec![event(0, 1, update(0, 1)), event(2, 3, update(0, 1))],
        vec![event(0, 2, update(0, 1)), event(1, 3, update(0, 2))],
    ];
    let registers = [
        vec![event(1, 0, Write(1))],
        vec![event(0, 1, Write(0))],
        vec![event(0, 1, Write(1)), event(2, 3, Write(1))],
    ];
    let verdicts = snapshots.iter().map(|history| check::snapshot(2, history));
    for verdict in verdicts.chain(registers.iter().map(|history| check::register(history))) {
        assert!(verdict.unwrap_err().property().starts_with("malformed"));
    }
}
