//! A value that no reader can reach goes within the documented number of its slot's updates.

use std::rc::Rc;

use stallfree::snapshot::Reader;
use stallfree::{PerThread, Snapshot};

use crate::probe::Probe;

fn documented_updates(readers: usize) -> usize {
    40 + 6 * readers
}

/// Each of `readers` holds a different value and is dropped. Then come the documented number of
/// updates, with a scan after each `scan_every`.
fn old_values_go(readers: usize, in_place: bool, scan_every: usize) {
    let old = Rc::new(());
    let snapshot = Snapshot::new(1, Some(Rc::clone(&old)));
    let mut writer = snapshot.writer().unwrap();
    let mut held = vec![snapshot.reader(); readers];
    for reader in &mut held {
        let _ = reader.scan();
        writer.update_with(Clone::clone);
    }
    writer.update(None);
    assert_eq!(Rc::strong_count(&old), 1 + readers);
    drop(held);
    for turn in 1..=documented_updates(readers) {
        if in_place {
            writer.modify(|_| ());
        } else {
            writer.update(None);
        }
        if turn % scan_every == 0 {
            assert!(snapshot.reader().scan()[0].is_none());
        }
    }
    assert_eq!(Rc::strong_count(&old), 1);
}

#[test]
fn with_no_further_scan() {
    for readers in [1, 2, 3, 10, 1000] {
        old_values_go(readers, false, usize::MAX);
        old_values_go(readers, true, usize::MAX);
    }
}

#[test]
fn with_further_scans_at_any_rate() {
    for readers in [1, 2, 7, 60] {
        for scan_every in [1, 2, 3, 50] {
            old_values_go(readers, false, scan_every);
            old_values_go(readers, true, scan_every);
        }
    }
}

#[test]
fn with_one_reader_left_of_a_thousand() {
    let (snapshot, object) = (
        Snapshot::from_fn(1, Probe::new),
        PerThread::new(|| Probe::new(0)),
    );
    let mut writer = snapshot.writer().unwrap();
    let updates: [(_, &mut dyn FnMut()); 2] = [
        (snapshot.reader(), &mut || writer.update(Probe::new(0))),
        (object.reader(), &mut || object.modify(|_| ())),
    ];
    for (mut last, update) in updates {
        let before = Probe::alive();
        let mut turn = |reader: &mut Reader<Probe>| {
            let _ = reader.scan();
            update();
        };
        let mut many = vec![last.clone(); 1000];
        many.iter_mut().for_each(&mut turn);
        assert!(Probe::alive() >= before + 1000);
        drop(many);
        (0..documented_updates(1001)).for_each(|_| turn(&mut last));
        for _ in 0..2000 {
            turn(&mut last);
            assert!(Probe::alive() <= before + 48, "{}", Probe::alive());
        }
    }
}

#[test]
fn but_not_while_a_reader_holds_it() {
    let snapshot = Snapshot::from_fn(1, |_| Probe::new(7));
    let (mut writer, mut reader) = (snapshot.writer().unwrap(), snapshot.reader());
    let held = reader.scan();
    (0..1000).for_each(|number| writer.update(Probe::new(number)));
    assert_eq!((held[0].number(), Probe::alive()), (7, 2));
    // Scanning again gives it up too.
    let _ = reader.scan();
    (0..documented_updates(1)).for_each(|number| writer.update(Probe::new(number)));
    assert_eq!(Probe::alive(), 2);
}

#[test]
fn a_reader_holds_nothing_of_a_slot_that_came_after_its_scan() {
    let object = PerThread::new(|| Probe::new(0));
    let mut reader = object.reader();
    assert!(reader.scan().is_empty());
    (0..documented_updates(1)).for_each(|_| object.modify(|_| ()));
    assert_eq!(Probe::alive(), 2);
}

/// Retires many values, so that the writer sweeps and reuses every buffer that it takes for free.
fn change_under_scans(object: &PerThread<u64>, reader: &mut stallfree::snapshot::Reader<u64>) {
    for _ in 0..60 {
        object.modify(|count| *count += 1);
        let _ = reader.scan();
    }
}

#[test]
fn a_reader_that_is_left_alone_in_any_place_keeps_its_view() {
    for place in 0..80 {
        let object = PerThread::<u64>::default();
        object.modify(|count| *count = 1000);
        let mut last = vec![object.reader(); 80].swap_remove(place);
        let held = last.scan();
        for _ in 0..60 {
            object.modify(|count| *count += 1);
            // It is gone before the next sweep.
            let _ = object.reader().scan();
        }
        assert_eq!(held.to_vec(), [1000], "in place {place}");
    }
}

#[test]
fn a_reader_from_before_the_slot_does_not_cost_another_its_view() {
    for (early, holder) in [(0, 1), (1, 0)] {
        let object = PerThread::<u64>::default();
        let mut readers = [(); 2].map(|()| Some(object.reader()));
        let [mut early, mut holder] = [early, holder].map(|it| readers[it].take().unwrap());
        assert!(early.scan().is_empty());
        object.modify(|count| *count = 1000);
        let held = holder.scan();
        change_under_scans(&object, &mut object.reader());
        assert_eq!(held.to_vec(), [1000]);
    }
}
