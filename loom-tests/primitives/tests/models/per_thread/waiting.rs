//! Sleepers against updates. A lost wake-up shows as a deadlock, or as a waker that was not called.

use std::collections::BTreeSet;
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::task::{Context, Wake, Waker};

use loom::thread::{self, JoinHandle};
use stallfree::Snapshot;
use stallfree::snapshot::{Reader, Writer};

use super::growth::{add_on_a_thread, counts};
use crate::support::{Checked, outcomes};

/// loom does not see the count, so it orders nothing.
#[derive(Default)]
pub(super) struct Calls(AtomicUsize);

impl Calls {
    pub(super) fn get(&self) -> usize {
        self.0.load(Relaxed)
    }
}

impl Wake for Calls {
    fn wake(self: Arc<Self>) {
        self.0.fetch_add(1, Relaxed);
    }
}

/// Polls once and leaves the reader asleep. Returns the waker's count, unless there was a change.
pub(super) fn fall_asleep<T>(reader: &mut Reader<T>) -> Option<Arc<Calls>> {
    let calls = Arc::new(Calls::default());
    let waker = Waker::from(Arc::clone(&calls));
    let mut future = pin!(std::mem::ManuallyDrop::new(reader.changed()));
    let poll = pin!(&mut **future).poll(&mut Context::from_waker(&waker));
    poll.is_pending().then_some(calls)
}

pub(super) fn count(calls: Option<&Arc<Calls>>) -> Option<usize> {
    calls.map(|calls| calls.get())
}

pub(super) fn scanned(snapshot: &Snapshot<usize>) -> Reader<usize> {
    let mut reader = snapshot.reader();
    let _ = reader.scan();
    reader
}

fn write(snapshot: &Snapshot<usize>, updates: usize) -> JoinHandle<Writer<usize>> {
    let mut writer = snapshot.writer().unwrap();
    thread::spawn(move || {
        (1..=updates).for_each(|number| writer.update(number));
        writer
    })
}

pub(super) fn a_sleeper_against_two_updates(preemptions: usize) {
    let seen = outcomes(Some(preemptions), || {
        let snapshot = Snapshot::new(1, 0);
        let (mut reader, mut views) = (snapshot.reader(), Vec::new());
        let writer = write(&snapshot, 2);
        let _ = reader.wait_until(|view| {
            views.push(view[0]);
            view[0] == 2
        });
        writer.join().unwrap();
        views
    });
    let rising = [vec![2], vec![0, 2], vec![1, 2], vec![0, 1, 2]];
    assert_eq!(seen, BTreeSet::from(rising));
}

pub(super) fn a_sleeper_against_a_new_slot(preemptions: usize) {
    let seen = outcomes(Some(preemptions), || {
        let counts = counts();
        let (mut reader, mut scans) = (counts.reader(), 0);
        let writer = add_on_a_thread(&counts, 7);
        let view = reader.wait_until(|view| {
            scans += 1;
            !view.is_empty()
        });
        assert_eq!(view.iter().map(Checked::get).collect::<Vec<_>>(), [7]);
        writer.join().unwrap();
        scans
    });
    assert_eq!(seen, BTreeSet::from([1, 2]));
}

/// The writer may be anywhere in the first cell while the reader leaves it and takes one again.
pub(super) fn a_future_is_cancelled_and_polled_again(preemptions: usize) {
    let seen = outcomes(Some(preemptions), || {
        let snapshot = Snapshot::new(1, 0);
        let mut reader = scanned(&snapshot);
        let first = fall_asleep(&mut reader).unwrap();
        let writer = write(&snapshot, 1);
        drop(reader.changed());
        let saw = reader.scan()[0];
        let second = fall_asleep(&mut reader);
        writer.join().unwrap();
        assert_eq!(Arc::strong_count(&first), 1, "a waker was kept");
        let calls = [Some(&first), second.as_ref()].map(count);
        assert!(saw == 1 || calls[1] != Some(0), "a wake-up was lost");
        (saw, calls)
    });
    for outcome in [
        (0, [Some(0), None]),
        (0, [Some(0), Some(1)]),
        (1, [Some(1), Some(0)]),
        (1, [Some(0), Some(0)]),
    ] {
        assert!(seen.contains(&outcome), "never reached: {outcome:?}");
    }
}

pub(super) fn two_writers_call_one_waker(preemptions: usize) {
    let seen = outcomes(Some(preemptions), || {
        let snapshot = Snapshot::new(2, 0);
        let mut reader = scanned(&snapshot);
        let calls = fall_asleep(&mut reader).unwrap();
        let (mut writer, other) = (snapshot.writer().unwrap(), write(&snapshot, 1));
        writer.update(1);
        assert_ne!(
            count(Some(&calls)),
            Some(0),
            "it relied on the other writer"
        );
        drop(reader.changed());
        other.join().unwrap();
        assert_eq!(Arc::strong_count(&calls), 1, "a waker was kept");
        count(Some(&calls))
    });
    assert_eq!(seen, BTreeSet::from([Some(1), Some(2)]));
}

pub(super) fn a_waker_cell_passes_between_readers(preemptions: usize) {
    let seen = outcomes(Some(preemptions), || {
        let snapshot = Snapshot::new(1, 0);
        let [mut leaving, mut coming] = [(); 2].map(|()| scanned(&snapshot));
        let first = fall_asleep(&mut leaving).unwrap();
        let other = thread::spawn(move || {
            drop(leaving.changed());
            leaving
        });
        let second = fall_asleep(&mut coming);
        let _leaving = other.join().unwrap();
        snapshot.writer().unwrap().update(1);
        [Some(&first), second.as_ref()].map(count)
    });
    assert_eq!(seen, BTreeSet::from([[Some(0), Some(1)]]));
}

/// A scan stamps the update for the writer, who then moves the clock for nothing.
pub(super) fn a_change_is_reported_only_if_a_scan_will_see_it(preemptions: usize) {
    let seen = outcomes(Some(preemptions), || {
        let snapshot = Snapshot::new(1, 0);
        let mut reader = snapshot.reader();
        let writer = write(&snapshot, 1);
        let views = [(); 2].map(|()| reader.scan()[0]);
        let early = reader.has_changed();
        assert!(!early || (views[1], reader.scan()[0]) == (0, 1));
        writer.join().unwrap();
        assert_eq!(reader.has_changed(), !early && views[1] == 0);
        (views, early)
    });
    assert_eq!(seen.len(), 4, "{seen:?}");
}
