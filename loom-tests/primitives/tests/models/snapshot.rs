//! The tuned snapshot's use of memory. These models share no clock, which would order the threads
//! and hide a race.

use std::collections::BTreeSet;

use loom::thread::{self, JoinHandle};
use stallfree::Snapshot;
use stallfree::snapshot::{Reader, View, Writer};
use stallfree_test_support::at_two_depths;

use crate::support::{Checked, EXHAUSTIVE, in_parallel, outcomes};

fn snapshot(slots: usize) -> Snapshot<Checked> {
    Snapshot::from_fn(slots, |_| Checked::new(0))
}

fn numbers(view: View<'_, Checked>) -> Vec<usize> {
    view.iter().map(Checked::get).collect()
}

fn count_up(writer: &mut Writer<Checked>, updates: usize) {
    for _ in 0..updates {
        writer.update_with(|old| Checked::new(old.get() + 1));
    }
}

// The handles come back, so that their drops add nothing to the schedules.
fn write(mut writer: Writer<Checked>, updates: usize) -> JoinHandle<Writer<Checked>> {
    thread::spawn(move || {
        count_up(&mut writer, updates);
        writer
    })
}

fn scan(reader: &mut Reader<Checked>, scans: usize) -> Vec<Vec<usize>> {
    let views: Vec<_> = (0..scans).map(|_| numbers(reader.scan())).collect();
    assert!(
        views.is_sorted_by(|a, b| not_after(a, b)),
        "a reader went back: {views:?}"
    );
    views
}

fn read(
    mut reader: Reader<Checked>,
    scans: usize,
) -> JoinHandle<(Vec<Vec<usize>>, Reader<Checked>)> {
    thread::spawn(move || (scan(&mut reader, scans), reader))
}

fn not_after(a: &[usize], b: &[usize]) -> bool {
    a.iter().zip(b).all(|(a, b)| a <= b)
}

/// Three updates pass through stamping, opening and flipping, and reuse both first buffers.
fn one_scan_against_three_updates(preemptions: usize) {
    let seen = outcomes(Some(preemptions), || {
        let snapshot = snapshot(1);
        let mut reader = snapshot.reader();
        let writer = write(snapshot.writer().unwrap(), 3);
        let view = reader.scan();
        let first = view[0].get();
        let _writer = writer.join().unwrap();
        assert_eq!(view[0].get(), first, "a held view changed");
        assert_eq!(reader.scan()[0].get(), 3);
        first
    });
    assert_eq!(seen, BTreeSet::from([0, 1, 2, 3]));
}

#[test]
#[ignore = "deep"]
fn retired_buffers_are_reused_between_scans() {
    let seen = outcomes(Some(4), || {
        let snapshot = snapshot(1);
        let mut reader = snapshot.reader();
        let writer = write(snapshot.writer().unwrap(), 3);
        let views = scan(&mut reader, 3);
        writer.join().unwrap();
        views
    });
    assert_eq!(seen.len(), 20, "every rising triple of 0 to 3");
}

/// Values with nothing to drop wait longer for a sweep, and stay in a buffer until it is filled again.
#[test]
fn buffers_of_plain_values_are_reused_between_scans() {
    let seen = outcomes(Some(3), || {
        let snapshot = Snapshot::new(1, 0);
        let (mut writer, mut reader) = (snapshot.writer().unwrap(), snapshot.reader());
        for number in 1..=4 {
            assert_eq!(reader.scan()[0], number - 1);
            writer.update(number);
        }
        let reader = thread::spawn(move || ([(); 3].map(|()| reader.scan()[0]), reader));
        (5..=7).for_each(|number| writer.update(number));
        let (numbers, _reader) = reader.join().unwrap();
        assert!(numbers.is_sorted());
        numbers
    });
    assert!(seen.contains(&[4, 5, 6]) && seen.contains(&[5, 6, 7]));
}

/// The second reader moves the clock, so the writer retires and reuses buffers under the first.
fn a_scan_is_overtaken_twice(preemptions: usize) {
    let seen = outcomes(Some(preemptions), || {
        let snapshot = snapshot(1);
        let (mut writer, mut quick) = (snapshot.writer().unwrap(), snapshot.reader());
        let slow = read(snapshot.reader(), 1);
        for version in 1..=4 {
            count_up(&mut writer, 1);
            assert_eq!(quick.scan()[0].get(), version);
        }
        slow.join().unwrap().0
    });
    assert_eq!(seen.len(), 5);
}

#[test]
fn one_writer_and_two_readers() {
    let seen = outcomes(Some(2), || {
        let snapshot = snapshot(1);
        let (mut writer, readers) = (
            snapshot.writer().unwrap(),
            [snapshot.reader(), snapshot.reader()],
        );
        let readers = readers.map(|reader| read(reader, 1));
        count_up(&mut writer, 3);
        readers
            .map(|reader| reader.join().unwrap())
            .map(|(views, _)| views)
    });
    assert_eq!(seen.len(), 16);
}

#[test]
#[ignore = "deep"]
fn two_writers_and_two_readers_get_comparable_views() {
    let seen = outcomes(Some(2), || {
        let snapshot = snapshot(2);
        let (mut reader, other) = (snapshot.reader(), snapshot.reader());
        let writers = [0, 1]
            .map(|slot| snapshot.writer_at(slot).unwrap())
            .map(|writer| write(writer, 2));
        let other = read(other, 1);
        let a = scan(&mut reader, 1).remove(0);
        let (mut b, _other) = other.join().unwrap();
        let _writers = writers.map(|writer| writer.join().unwrap());
        let b = b.remove(0);
        assert!(
            not_after(&a, &b) || not_after(&b, &a),
            "{a:?} and {b:?} are incomparable"
        );
        [a, b]
    });
    let views: BTreeSet<_> = seen.iter().flatten().collect();
    assert_eq!(views.len(), 9, "{views:?}");
}

#[test]
#[ignore = "deep"]
fn readers_come_and_go_under_a_writer() {
    let seen = outcomes(Some(4), || {
        let snapshot = snapshot(1);
        let writer = write(snapshot.writer().unwrap(), 3);
        let views = [(); 2].map(|()| snapshot.reader().scan()[0].get());
        writer.join().unwrap();
        assert!(views.is_sorted());
        views
    });
    assert_eq!(seen.len(), 10);
}

#[test]
#[ignore = "deep"]
fn readers_race_for_an_announcement() {
    let seen = outcomes(Some(2), || {
        let snapshot = snapshot(1);
        let mut writer = snapshot.writer().unwrap();
        let readers = [snapshot.clone(), snapshot.clone()]
            .map(|snapshot| thread::spawn(move || (snapshot.reader().scan()[0].get(), snapshot)));
        count_up(&mut writer, 2);
        readers
            .map(|reader| reader.join().unwrap())
            .map(|(number, _)| number)
    });
    assert_eq!(seen.len(), 9);
}

#[test]
fn a_slot_passes_from_one_writer_to_the_next() {
    let seen = outcomes(EXHAUSTIVE, || {
        let snapshot = snapshot(1);
        let claimed = in_parallel([snapshot.clone(), snapshot.clone()], |snapshot| {
            snapshot
                .writer()
                .map(|mut writer| count_up(&mut writer, 1))
                .is_ok()
        });
        let updates = claimed.iter().filter(|&&claimed| claimed).count();
        assert_eq!(snapshot.reader().scan()[0].get(), updates);
        updates
    });
    assert_eq!(seen, BTreeSet::from([1, 2]));
}

// The arguments are bounds on preemptions.
at_two_depths! {
    one_scan_against_three_updates: 3, 5;
    a_scan_is_overtaken_twice: 2, 3;
}
