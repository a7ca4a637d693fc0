//! Both snapshots: linearizability, step bounds, the life of each value, and the rare paths.

use stallfree::{AtomicSnapshot, Error, RegisterSnapshot, Scan, Snapshot, Update};
use stallfree_stress::check;
use stallfree_stress::history::{Event, SnapshotOperation};
use stallfree_test_support::outside;

use crate::harness::{
    Coverage, Scenario, freeze_at_every_step, freeze_every_pair, holds, note, operation, pause,
    record, repeat, shuffle, starve, threads,
};
use crate::tracked::Tracked;

type Tuned = Snapshot<Tracked>;
type Afek = RegisterSnapshot<Tracked>;
type History = Vec<Event<SnapshotOperation>>;

/// The documented bounds.
struct Bounds {
    update: usize,
    scan: usize,
    /// Values alive in one slot.
    values: usize,
}

trait Documented: AtomicSnapshot<Tracked> {
    fn bounds(slots: usize, readers: usize) -> Bounds;
}

impl Documented for Tuned {
    fn bounds(n: usize, r: usize) -> Bounds {
        let b = 2 + r + r / 2;
        Bounds {
            update: 14 + 5 * r,
            scan: 7 + n * (13 + 2 * b),
            // One buffer is always empty.
            values: b - 1,
        }
    }
}

impl Documented for Afek {
    fn bounds(n: usize, _: usize) -> Bounds {
        Bounds {
            update: n * (n + 2) + 1,
            scan: n * (n + 2),
            values: usize::MAX,
        }
    }
}

#[derive(Clone, Copy)]
struct Shape {
    slots: usize,
    /// Threads. If there are more than slots, they compete for them.
    writers: usize,
    updates: u64,
    readers: usize,
    scans: u64,
    /// Readers that each hold a different view from before the threads start.
    idle: usize,
    /// Whether each operation has a new handle.
    churn: bool,
}

const SMALL: Shape = Shape {
    slots: 2,
    writers: 2,
    updates: 4,
    readers: 2,
    scans: 3,
    idle: 0,
    churn: false,
};
const ONE_SLOT: Shape = Shape {
    slots: 1,
    writers: 1,
    updates: 6,
    scans: 2,
    ..SMALL
};
/// Enough readers that sweeps wait for spare buffers.
const CROWDED: Shape = Shape {
    updates: 8,
    idle: 15,
    ..SMALL
};
const CHURNING: Shape = Shape {
    writers: 3,
    updates: 3,
    churn: true,
    ..SMALL
};
const LARGE: Shape = Shape {
    slots: 3,
    writers: 3,
    updates: 8,
    readers: 3,
    scans: 4,
    ..SMALL
};
const HUGE: Shape = Shape {
    slots: 6,
    writers: 8,
    updates: 12,
    readers: 9,
    scans: 5,
    idle: 0,
    churn: true,
};

fn versions<'a>(view: impl IntoIterator<Item = &'a Tracked>) -> Vec<u64> {
    let values = view.into_iter().enumerate();
    values.map(|(slot, value)| value.version(slot)).collect()
}

fn update(writer: &mut impl Update<Tracked>, bounds: &Bounds) -> Event<SnapshotOperation> {
    let slot = writer.slot();
    let version = writer.get().version(slot) + 1;
    let event = record("update", bounds.update, || {
        writer.update(Tracked::new(slot, version));
        SnapshotOperation::Update { slot, version }
    });
    assert!(Tracked::alive(slot) <= bounds.values, "the pool overgrew");
    event
}

/// Scans, and then looks at the view again after the others have had a turn.
fn scan(reader: &mut impl Scan<Tracked>, bounds: &Bounds) -> Event<SnapshotOperation> {
    let mut held = None;
    let event = record("scan", bounds.scan, || {
        let reader = reader;
        SnapshotOperation::Scan(versions(*held.insert(reader.scan())))
    });
    pause();
    let again = SnapshotOperation::Scan(versions(held.unwrap()));
    assert_eq!(event.operation, again, "a held view changed");
    event
}

fn write<S: Documented>(snapshot: &S, thread: usize, shape: Shape, bounds: &Bounds) -> History {
    let mut history = Vec::new();
    let mut writer = None;
    for _ in repeat(shape.updates) {
        if writer.is_none() {
            let claimed = operation("writer", 2 * shape.slots + 1, || match thread % 2 {
                1 if shape.churn => snapshot.writer(),
                _ => snapshot.writer_at(thread % shape.slots),
            });
            match claimed {
                Ok(claimed) => writer = Some(claimed),
                Err(Error::Taken { .. } | Error::NoFreeSlot { .. }) => note("slot taken"),
                Err(error) => panic!("{error}"),
            }
        }
        history.extend(writer.as_mut().map(|writer| update(writer, bounds)));
        writer.take_if(|_| shape.churn);
    }
    history
}

fn read<S: Documented>(snapshot: &S, shape: Shape, bounds: &Bounds) -> History {
    let mut reader = None;
    let turn = |_| {
        // Adding a reader is lock-free, and has no bound.
        let join = || operation("reader", usize::MAX, || snapshot.reader());
        let event = scan(reader.get_or_insert_with(join), bounds);
        reader.take_if(|_| shape.churn);
        event
    };
    repeat(shape.scans).map(turn).collect()
}

fn scenario<S: Documented>(shape: Shape) -> impl Scenario {
    move || {
        let bounds = S::bounds(shape.slots, shape.readers + shape.idle);
        let snapshot = S::try_from_fn(shape.slots, |slot| Tracked::new(slot, 0)).unwrap();
        let mut history = Vec::new();
        let mut idle: Vec<_> = (0..shape.idle).map(|_| snapshot.reader()).collect();
        let mut held = Vec::new();
        for reader in &mut idle {
            let view = reader.scan();
            held.push((view, versions(view)));
            history.push(update(&mut snapshot.writer_at(0).unwrap(), &bounds));
        }

        history.extend(threads(shape.writers + shape.readers, |thread| {
            if thread < shape.writers {
                write(&snapshot, thread, shape, &bounds)
            } else {
                read(&snapshot, shape, &bounds)
            }
        }));

        history.push(scan(&mut snapshot.reader(), &bounds));
        for (view, before) in held {
            assert_eq!(versions(view), before, "an idle reader's view changed");
        }
        drop((snapshot, idle));
        Tracked::assert_all_dropped();
        assert_linearizable(shape.slots, history);
    }
}

/// By our checker, and by todc-utils too where its search is small enough.
pub(crate) fn assert_linearizable(slots: usize, mut history: History) {
    holds(check::snapshot(slots, &history));
    if slots <= outside::SLOTS && history.len() <= 40 {
        for event in &mut history {
            if let SnapshotOperation::Scan(view) = &mut event.operation {
                view.resize(outside::SLOTS, 0);
            }
        }
        assert!(outside::snapshot_is_linearizable(&history), "{history:#?}");
        note("todc-utils");
    }
}

/// The steps of each update, but for the look for sleepers that ends one which retires a value.
fn updates(coverage: &Coverage) -> impl Iterator<Item = &str> {
    let traces = coverage.traces("update");
    traces.map(|trace| trace.strip_suffix('L').unwrap_or(trace))
}

/// With one slot, the letters of an operation's steps tell which way it went.
fn assert_rare_paths(coverage: &Coverage) {
    // A scan sees that the clock has moved, announces a time, seals it, and loads the state.
    let finds = || (coverage.traces("scan")).filter_map(|trace| trace.strip_prefix("LSXL"));
    for (path, trace) in [
        ("an unchanged slot", ""),
        ("a closed slot", "LL"),
        ("closing an open slot", "XLL"),
        ("closing again after a flip", "XXLL"),
        ("helping a pending stamp", "LXLLL"),
        ("moving the clock for a pending stamp", "LXXLLL"),
        ("helping too late, and then closing", "LXXXLL"),
        ("an overtaken scan that finds the last retired", "LLL"),
    ] {
        assert!(finds().any(|find| find == trace), "never reached: {path}");
    }
    for (path, start) in [
        ("asking for a time that is sealed", "LSXSXXL"),
        ("asking for a time and sealing it", "LSXSXXXL"),
    ] {
        let reached = coverage.traces("scan").any(|it| it.starts_with(start));
        assert!(reached, "never reached: {path}");
    }
    let walked = finds().any(|find| find.ends_with("LLLLLLLLL"));
    assert!(walked, "no overtaken scan walked the pool");
    assert!(coverage.traces("scan").any(|trace| trace == "L"));

    type Matches = fn(&str) -> bool;
    let paths: [(&str, Matches); 6] = [
        ("a flip", |trace| trace == "LX"),
        ("a flip that a scan foils", |trace| trace.starts_with("LXX")),
        ("answering a frozen reader", |trace| {
            (trace.split_once("SSS")).is_some_and(|(_, sweep)| sweep.contains("LXX"))
        }),
        ("a sweep that frees a buffer", |trace| trace.ends_with("LS")),
        ("a pool that grows", |trace| trace.ends_with("LLXS")),
        ("a buffer from an earlier sweep", |trace| {
            trace.ends_with("SSSS")
        }),
    ];
    for (path, matches) in paths {
        let reached = updates(coverage).any(matches);
        assert!(reached, "never reached: {path}");
    }
}

#[test]
fn tuned_frozen_at_every_step() {
    freeze_at_every_step(24, scenario::<Tuned>(SMALL)).assert_noted(&["todc-utils"]);
}

#[test]
#[ignore = "deep"]
fn tuned_with_one_slot_takes_every_rare_path() {
    let mut coverage = freeze_at_every_step(64, scenario::<Tuned>(ONE_SLOT));
    coverage += freeze_every_pair(12, scenario::<Tuned>(ONE_SLOT));
    assert_rare_paths(&coverage);
}

#[test]
fn tuned_with_many_idle_readers() {
    let mut coverage = freeze_at_every_step(4, scenario::<Tuned>(CROWDED));
    coverage += starve(2, scenario::<Tuned>(CROWDED));
    let (sweep, put_off) = ("L".repeat(CROWDED.idle), "SSSLXS");
    assert!(coverage.traces("update").any(|it| it.contains(&sweep)));
    assert!(updates(&coverage).any(|it| it.ends_with(put_off)));
}

#[test]
fn tuned_with_handles_that_come_and_go() {
    let mut coverage = freeze_at_every_step(12, scenario::<Tuned>(CHURNING));
    coverage += starve(4, scenario::<Tuned>(CHURNING));
    // The two readers race for the last place of the first block.
    coverage += freeze_at_every_step(
        1,
        scenario::<Tuned>(Shape {
            idle: 7,
            ..CHURNING
        }),
    );
    coverage.assert_noted(&["slot taken"]);
    // A place that was free at once, and a race that was lost.
    assert!(coverage.traces("reader").any(|trace| trace == "LLX"));
    assert!(coverage.traces("reader").any(|it| it.ends_with("XX")));
}

#[test]
fn tuned_starved() {
    starve(16, scenario::<Tuned>(SMALL));
    starve(16, scenario::<Tuned>(ONE_SLOT));
    starve(4, scenario::<Tuned>(LARGE));
}

#[test]
#[ignore = "deep"]
fn tuned_shuffled() {
    shuffle(2000, scenario::<Tuned>(LARGE)).assert_noted(&["todc-utils"]);
    shuffle(200, scenario::<Tuned>(HUGE));
}

#[test]
fn register_snapshot_frozen_at_every_step() {
    freeze_at_every_step(12, scenario::<Afek>(SMALL)).assert_noted(&["todc-utils"]);
    freeze_at_every_step(4, scenario::<Afek>(CHURNING)).assert_noted(&["slot taken"]);
}

#[test]
fn register_snapshot_starved() {
    // The bound is reached only by borrowing a view.
    assert_eq!(starve(8, scenario::<Afek>(SMALL)).most_steps("scan"), 8);
    starve(2, scenario::<Afek>(LARGE));
}

#[test]
#[ignore = "deep"]
fn register_snapshot_shuffled() {
    shuffle(1000, scenario::<Afek>(LARGE)).assert_noted(&["todc-utils"]);
    shuffle(60, scenario::<Afek>(HUGE));
}
