//! Futures that are dropped or forgotten, and wakers that panic or use the snapshot.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::pin::Pin;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};
use std::task::{Context, Wake, Waker};
use std::time::Duration;

use allocation_counter::measure;
use stallfree::snapshot::{Changed, Reader};
use stallfree::{PerThread, Snapshot};

use crate::probe::{Probe, attempt, panic_at_each_callback};

/// A waker that counts its calls, and runs a closure in each.
pub(super) struct Calling<F>(AtomicUsize, F);

impl<F: Fn() + Send + Sync + 'static> Wake for Calling<F> {
    fn wake(self: Arc<Self>) {
        self.0.fetch_add(1, Relaxed);
        self.1();
    }
}

impl<F: Fn() + Send + Sync + 'static> Calling<F> {
    pub(super) fn new(on_wake: F) -> Arc<Self> {
        Arc::new(Self(AtomicUsize::new(0), on_wake))
    }

    fn is_ready(self: &Arc<Self>, future: &mut Changed<'_, u64>) -> bool {
        let waker = Waker::from(Arc::clone(self));
        let poll = Pin::new(future).poll(&mut Context::from_waker(&waker));
        poll.is_ready()
    }

    /// Scans, polls a future, and forgets it.
    pub(super) fn sleep(self: &Arc<Self>, reader: &mut Reader<u64>) {
        let _ = reader.scan();
        let mut future = reader.changed();
        assert!(!self.is_ready(&mut future));
        std::mem::forget(future);
    }

    pub(super) fn calls(&self) -> usize {
        self.0.load(Relaxed)
    }
}

#[test]
fn only_the_last_waker_is_called_and_only_a_scan_marks_a_change_as_seen() {
    let snapshot = Snapshot::new(1, 0);
    let (mut writer, mut reader) = (snapshot.writer().unwrap(), snapshot.reader());
    let [first, second] = [(); 2].map(|()| Calling::new(|| ()));
    assert!(first.is_ready(&mut reader.changed()));
    let _ = reader.scan();
    let mut future = reader.changed();
    assert!(!first.is_ready(&mut future) && !second.is_ready(&mut future));
    (0..10).for_each(|_| writer.update(0));
    assert_eq!((first.calls(), second.calls()), (0, 1));
    drop(future);
    assert!(first.is_ready(&mut reader.changed()) && reader.has_changed());
    let _ = reader.scan();
    assert!(!reader.has_changed() && reader.clone().has_changed());
}

#[test]
fn cancelled_and_forgotten_futures_leave_nothing_behind() {
    let snapshot = Snapshot::new(1, 0);
    let (mut writer, mut reader) = (snapshot.writer().unwrap(), snapshot.reader());
    let waker = Calling::new(|| ());
    waker.sleep(&mut reader);
    let used = measure(|| {
        for _ in 0..1000 {
            assert!(!waker.is_ready(&mut reader.changed()));
            assert_eq!(Arc::strong_count(&waker), 1);
            waker.sleep(&mut reader);
        }
    });
    assert_eq!(used.count_total, 0);
    // However many updates look for it, a forgotten sleeper is woken once.
    for _ in 0..10 {
        writer.update(snapshot.reader().scan()[0] + 1);
    }
    drop(reader);
    assert_eq!((waker.calls(), Arc::strong_count(&waker)), (1, 1));
}

#[test]
fn wakers_that_panic_stop_neither_the_update_nor_the_others() {
    let (snapshot, object) = (Snapshot::new(1, 0), PerThread::<u64>::default());
    let mut writer = snapshot.writer().unwrap();
    let updates: [(_, &mut dyn FnMut()); 2] = [
        (snapshot.reader(), &mut || writer.update_with(|old| old + 1)),
        (object.reader(), &mut || object.modify(|count| *count += 1)),
    ];
    for (mut reader, update) in updates {
        for count in 1..4 {
            let waker = Calling::new(|| resume_unwind(Box::new("waker")));
            let mut sleepers = vec![reader.clone(); 3];
            sleepers.iter_mut().for_each(|it| waker.sleep(it));
            let panic = catch_unwind(AssertUnwindSafe(&mut *update)).unwrap_err();
            assert_eq!((panic.downcast_ref(), waker.calls()), (Some(&"waker"), 3));
            assert_eq!(reader.scan().to_vec(), [2 * count - 1]);
            update();
        }
    }
}

#[test]
fn the_first_of_several_panics_goes_on_in_the_writer() {
    let (snapshot, turns) = (Snapshot::new(1, 0), AtomicUsize::new(0));
    let waker = Calling::new(move || resume_unwind(Box::new(turns.fetch_add(1, Relaxed))));
    let mut sleepers = vec![snapshot.reader(); 3];
    sleepers.iter_mut().for_each(|it| waker.sleep(it));
    let panic = catch_unwind(AssertUnwindSafe(|| snapshot.writer().unwrap().update(1)));
    assert_eq!(panic.unwrap_err().downcast_ref(), Some(&0usize));
}

#[test]
fn a_closure_that_panics_as_it_is_dropped_loses_no_wake_up() {
    panic_at_each_callback(|| {
        let (snapshot, object) = (Snapshot::new(1, 0), PerThread::<u64>::default());
        let mut writer = snapshot.writer().unwrap();
        let mut readers = [snapshot.reader(), object.reader()];
        let add = |owned: Probe| move |count: &mut u64| *count += owned.number() as u64;
        for calls in 1..4 {
            let waker = Calling::new(|| ());
            readers.iter_mut().for_each(|it| waker.sleep(it));
            attempt(|| writer.modify(add(Probe::new(1))));
            attempt(|| object.modify(add(Probe::new(1))));
            assert_eq!(waker.calls(), 2);
            assert_eq!(readers.each_mut().map(|it| it.scan()[0]), [calls; 2]);
        }
    });
}

#[test]
fn a_reader_lets_its_values_go_though_its_waker_panics_as_it_is_dropped() {
    struct Bomb;
    impl Drop for Bomb {
        fn drop(&mut self) {
            resume_unwind(Box::new(()));
        }
    }
    impl Wake for Bomb {
        fn wake(self: Arc<Self>) {}
    }
    let snapshot = Snapshot::from_fn(1, Probe::new);
    let mut reader = snapshot.reader();
    let _ = reader.scan();
    let (waker, mut future) = (Waker::from(Arc::new(Bomb)), reader.changed());
    let poll = Pin::new(&mut future).poll(&mut Context::from_waker(&waker));
    assert!(poll.is_pending());
    std::mem::forget(future);
    drop(waker);
    assert!(catch_unwind(AssertUnwindSafe(|| drop(reader))).is_err());
    let mut writer = snapshot.writer().unwrap();
    (0..100).for_each(|number| writer.update(Probe::new(number)));
    assert_eq!(Probe::alive(), 1);
}

#[test]
fn wakers_may_scan_and_record() {
    static OBJECT: PerThread<u64> = PerThread::new(|| 0);
    let add_one = || OBJECT.modify(|count| *count += 1);
    let waker = Calling::new(move || {
        let _ = OBJECT.reader().scan();
        add_one();
    });
    let mut sleepers = vec![OBJECT.reader(); 3];
    for round in 1..4 {
        sleepers.iter_mut().for_each(|it| waker.sleep(it));
        add_one();
        assert_eq!(waker.calls(), 3 * round);
        assert_eq!(OBJECT.reader().scan().to_vec(), [4 * round as u64]);
    }
}

#[test]
fn a_waker_may_drop_its_reader_or_put_it_back_to_sleep() {
    let snapshot = Snapshot::new(1, 0);
    let mut writer = snapshot.writer().unwrap();
    for again in [false, true] {
        let (cell, next) = (Arc::new(Mutex::new(None)), Calling::new(|| ()));
        let (inner, inner_next) = (Arc::clone(&cell), Arc::clone(&next));
        let waker = Calling::new(move || match &mut *inner.lock().unwrap() {
            Some(reader) if again => inner_next.sleep(reader),
            reader => *reader = None,
        });
        waker.sleep(cell.lock().unwrap().insert(snapshot.reader()));
        writer.update(1);
        assert_eq!((waker.calls(), Arc::strong_count(&waker)), (1, 1));
        writer.update(2);
        assert_eq!(next.calls(), usize::from(again));
    }
}

#[test]
fn a_timeout_scans_at_least_once_and_does_not_poll() {
    let mut reader = Snapshot::new(1, 7).reader();
    for limit in [Duration::ZERO, Duration::MAX] {
        let view = reader.wait_until_timeout(limit, |view| view[0] == 7);
        assert_eq!(view.unwrap()[0], 7);
    }
    let (start, limit, mut scans) = (std::time::Instant::now(), Duration::from_millis(20), 0);
    let view = reader.wait_until_timeout(limit, |_| (scans += 1, false).1);
    assert!(view.is_none() && start.elapsed() >= limit && scans <= 2);
}
