//! The two runs of `modify`, and the sweep that no scan asks for.

use std::cell::Cell;
use std::collections::BTreeSet;
use std::rc::Rc;

use loom::thread;
use stallfree::Snapshot;
use stallfree::snapshot::Writer;

use crate::support::{Checked, outcomes};

/// Each run appends its own digit, 1 or 2, so a value says which run of each call it comes from.
/// Returns the number of runs.
fn append_run(writer: &mut Writer<Checked>) -> usize {
    let runs = Cell::new(0);
    writer.modify(|value| {
        runs.set(runs.get() + 1);
        value.set(10 * value.get() + runs.get());
    });
    runs.get()
}

fn assert_descends(values: &[usize]) {
    let digits: Vec<_> = values.iter().map(usize::to_string).collect();
    let descends = digits.is_sorted_by(|old, new| new.starts_with(old.as_str()));
    assert!(descends, "{values:?}");
}

pub(super) fn both_runs_against_scans(preemptions: usize) {
    let seen = outcomes(Some(preemptions), || {
        let snapshot = Snapshot::new(1, Checked::new(9));
        let (mut writer, mut reader) = (snapshot.writer().unwrap(), snapshot.reader());
        let writer = thread::spawn(move || ([(); 3].map(|()| append_run(&mut writer)), writer));
        let first = reader.scan()[0].get();
        let held = reader.scan();
        let second = held[0].get();
        let (runs, _writer) = writer.join().unwrap();
        assert_eq!(held[0].get(), second, "a held view changed");
        let last = reader.scan()[0].get();
        assert_descends(&[first, second, last]);
        assert!((9000..10_000).contains(&last) && runs.iter().all(|&runs| runs <= 2));
        (first, last, runs)
    });
    for (path, outcome) in [
        ("no scan before the end", (9121, 9121, [2, 2, 2])),
        ("a scan before any call", (9, 9121, [1, 2, 2])),
        ("a flip that a scan foils", (91, 9121, [2, 2, 2])),
        ("a scan that takes a twin", (921, 9212, [2, 2, 2])),
    ] {
        assert!(seen.contains(&outcome), "never reached: {path} in {seen:?}");
    }
}

/// `update` finds the twin in the spare, and must leave none behind.
pub(super) fn an_update_between_changes(preemptions: usize) {
    let seen = outcomes(Some(preemptions), || {
        let snapshot = Snapshot::new(1, Checked::new(0));
        let (mut writer, mut reader) = (snapshot.writer().unwrap(), snapshot.reader());
        let add_one = |value: &mut Checked| value.set(value.get() + 1);
        writer.modify(add_one);
        let reader = thread::spawn(move || (reader.scan()[0].get(), reader));
        writer.update(Checked::new(10));
        writer.modify(add_one);
        let (first, mut reader) = reader.join().unwrap();
        assert_eq!(reader.scan()[0].get(), 11);
        first
    });
    assert_eq!(seen, BTreeSet::from([1, 10, 11]));
}

pub(super) fn an_old_value_goes_as_its_reader_leaves(preemptions: usize) {
    let seen = outcomes(Some(preemptions), || {
        let first = Rc::new(());
        let snapshot = Snapshot::new(1, (Checked::new(7), Some(Rc::clone(&first))));
        let (mut writer, mut reader) = (snapshot.writer().unwrap(), snapshot.reader());
        let held = reader.scan();
        let mut update =
            move |times| (0..times).for_each(|_| writer.update((Checked::new(0), None)));
        // With one reader, the 34th update after that which retires the value sweeps.
        update(34);
        let writer = thread::spawn(move || (update(1), update));
        assert_eq!(held[0].0.get(), 7);
        drop(reader);
        let _writer = writer.join().unwrap();
        Rc::strong_count(&first) == 1
    });
    assert_eq!(seen, BTreeSet::from([false, true]));
}
