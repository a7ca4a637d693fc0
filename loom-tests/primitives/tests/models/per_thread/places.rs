//! Readers and sleepers whose places lie beyond the first block of eight, and pages.

use std::collections::BTreeSet;
use std::rc::Rc;

use loom::thread;
use stallfree::Snapshot;

use super::growth::{Counts, counts, scan};
use super::waiting::{count, fall_asleep, scanned};
use crate::support::{Checked, outcomes};

/// The writer must find the reader's time under a child, or know that the reader has finished.
pub(super) fn a_ninth_reader_comes_and_goes_under_a_writer(preemptions: usize) {
    let seen = outcomes(Some(preemptions), || {
        let snapshot = Snapshot::from_fn(1, |_| Checked::new(0));
        let (mut writer, mut reader) = (snapshot.writer().unwrap(), snapshot.reader());
        let _idle = [(); 7].map(|()| snapshot.reader());
        let ninth = thread::spawn(move || {
            let number = snapshot.reader().scan()[0].get();
            (number, snapshot)
        });
        // The scans make each update retire a value, so that the buffers come round again.
        for number in 1..=7 {
            writer.update(Checked::new(number));
            assert_eq!(reader.scan()[0].get(), number);
        }
        ninth.join().unwrap().0
    });
    assert_eq!(seen, (0..=7).collect());
}

pub(super) fn two_sleepers_race_for_the_eighth_place(preemptions: usize) {
    let seen = outcomes(Some(preemptions), || {
        let snapshot = Snapshot::new(1, 0);
        let [mut one, mut other, mut rest @ ..] = [(); 9].map(|()| scanned(&snapshot));
        let _asleep = rest.each_mut().map(fall_asleep);
        let other = thread::spawn(move || (fall_asleep(&mut other), other));
        let calls = fall_asleep(&mut one);
        snapshot.writer().unwrap().update(1);
        let (other_calls, _other) = other.join().unwrap();
        [calls.as_ref(), other_calls.as_ref()].map(count)
    });
    assert_eq!(seen, BTreeSet::from([[Some(1), None], [Some(1), Some(1)]]));
}

fn add_to_page(counts: &Counts, page: usize, amount: usize) {
    counts.modify_page(page, |count| count.set(count.get() + amount));
}

pub(super) fn a_scan_sees_a_threads_pages_at_one_instant(preemptions: usize) {
    let seen = outcomes(Some(preemptions), || {
        let counts = counts();
        add_to_page(&counts, 3, 1);
        let mut reader = counts.reader();
        let reader = thread::spawn(move || (scan(&mut reader), reader));
        for (page, amount) in [(0, 10), (3, 1), (0, 10)] {
            add_to_page(&counts, page, amount);
        }
        reader.join().unwrap().0
    });
    let instants = [vec![1], vec![1, 10], vec![2, 10], vec![2, 20]];
    assert_eq!(seen, BTreeSet::from(instants));
}

pub(super) fn pages_pass_together_from_a_thread_that_ends(preemptions: usize) {
    let seen = outcomes(Some(preemptions), || {
        let counts = counts();
        let mut reader = counts.reader();
        for calls in [[(0, 1), (1, 2)], [(1, 20), (0, 10)]] {
            let own = Rc::clone(&counts);
            let record = move || calls.map(|(page, amount)| add_to_page(&own, page, amount));
            // Under loom, `join` can return before the thread's destructors have run.
            thread::spawn(record).join().unwrap();
        }
        scan(&mut reader)
    });
    assert_eq!(seen, BTreeSet::from([vec![1, 2, 20, 10], vec![11, 22]]));
}
