//! Histories of both snapshots and of the register, through our checkers and that of todc-utils.

use std::collections::BTreeSet;
use std::sync::Arc;

use loom::sync::atomic::{Ordering, fence};
use stallfree::{AtomicSnapshot, Register, RegisterSnapshot, Scan, Snapshot, Update};
use stallfree_stress::check;
use stallfree_stress::history::{Clock, Event, RegisterOperation, SnapshotOperation};
use stallfree_test_support::at_two_depths;
use stallfree_test_support::outside;

use self::Step::{Read, Write};
use crate::support::{EXHAUSTIVE, as_each_process, in_parallel, outcomes};

/// loom does not see the clock, so the fences make its order one that the threads can rely on.
fn record<O>(clock: &Clock, thread: usize, operation: impl FnOnce() -> O) -> Event<O> {
    clock.record(thread, || {
        fence(Ordering::SeqCst);
        let description = operation();
        fence(Ordering::SeqCst);
        description
    })
}

#[derive(Clone, Copy, PartialEq)]
enum Step {
    Write,
    Read,
}

/// Runs one thread for each script, of which the first ones write, and returns every view seen.
fn views<S: AtomicSnapshot<u64> + 'static>(
    preemptions: usize,
    scripts: &'static [&[Step]],
) -> BTreeSet<Vec<u64>> {
    let slots = scripts
        .iter()
        .filter(|script| script.contains(&Write))
        .count();
    let seen = outcomes(Some(preemptions), move || {
        let snapshot = S::try_from_fn(slots, |_| 0).unwrap();
        let handles: Vec<_> = (0..scripts.len())
            .map(|thread| (thread, snapshot.writer_at(thread).ok(), snapshot.reader()))
            .collect();
        let clock = Arc::new(Clock::new());
        let threads = in_parallel(handles, move |(thread, mut writer, mut reader)| {
            let run = |step: &Step| {
                record(&clock, thread, || match (step, &mut writer) {
                    (Write, Some(writer)) => {
                        writer.update_with(|version| version + 1);
                        SnapshotOperation::Update {
                            slot: thread,
                            version: *writer.get(),
                        }
                    }
                    _ => SnapshotOperation::Scan(reader.scan().to_vec()),
                })
            };
            (
                scripts[thread].iter().map(run).collect::<Vec<_>>(),
                writer,
                reader,
            )
        });
        let mut history: Vec<_> = threads
            .into_iter()
            .flat_map(|(events, ..)| events)
            .collect();
        check::snapshot(slots, &history).unwrap();

        let mut views = Vec::new();
        for event in &mut history {
            if let SnapshotOperation::Scan(view) = &mut event.operation {
                views.push(view.clone());
                view.resize(outside::SLOTS, 0);
            }
        }
        assert!(outside::snapshot_is_linearizable(&history), "{history:#?}");
        views
    });
    seen.into_iter().flatten().collect()
}

const WRITERS_THAT_READ: &[&[Step]] = &[&[Write, Read, Write, Read], &[Write, Write, Read]];
const TWO_WRITERS_AND_A_READER: &[&[Step]] = &[&[Write, Write], &[Write, Write], &[Read, Read]];
const TWO_WRITERS_AND_TWO_READERS: &[&[Step]] = &[&[Write], &[Write], &[Read], &[Read]];

fn tuned_snapshot_with_2_threads(preemptions: usize) {
    assert_eq!(
        views::<Snapshot<_>>(preemptions, WRITERS_THAT_READ).len(),
        7
    );
}

#[test]
#[ignore = "deep"]
fn tuned_snapshot_with_3_threads() {
    assert_eq!(views::<Snapshot<_>>(2, TWO_WRITERS_AND_A_READER).len(), 9);
}

#[test]
#[ignore = "deep"]
fn tuned_snapshot_with_4_threads() {
    assert_eq!(
        views::<Snapshot<_>>(2, TWO_WRITERS_AND_TWO_READERS).len(),
        4
    );
}

fn register_snapshot_with_2_threads(preemptions: usize) {
    assert_eq!(
        views::<RegisterSnapshot<_>>(preemptions, WRITERS_THAT_READ).len(),
        7
    );
}

#[test]
#[ignore = "deep"]
fn register_snapshot_with_3_threads() {
    assert_eq!(
        views::<RegisterSnapshot<_>>(2, TWO_WRITERS_AND_A_READER).len(),
        9
    );
}

/// Under loom a mutex stands in for arc-swap, so this shows only that the stand-in is a register.
#[test]
#[ignore = "deep"]
fn register_with_2_and_3_threads() {
    for (threads, expected) in [(2, 3), (3, 16)] {
        let seen = outcomes(EXHAUSTIVE, move || {
            let object = (Register::new(0), Clock::new());
            let events = as_each_process(
                threads,
                object,
                |(register, clock): &(Register<u64>, Clock), thread| {
                    let value = thread as u64 + 1;
                    let write = record(clock, thread, || {
                        register.write(value);
                        RegisterOperation::Write(value)
                    });
                    [
                        write,
                        record(clock, thread, || RegisterOperation::Read(*register.read())),
                    ]
                },
            );
            check::register(events.as_flattened()).unwrap();
            assert!(outside::register_is_linearizable(events.as_flattened()));
            events
                .iter()
                .map(|[_, read]| format!("{:?}", read.operation))
                .collect::<Vec<_>>()
        });
        assert_eq!(seen.len(), expected);
    }
}

// The arguments are bounds on preemptions.
at_two_depths! {
    tuned_snapshot_with_2_threads: 1, 3;
    register_snapshot_with_2_threads: 2, 3;
}
