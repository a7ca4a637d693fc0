//! Updates that come while a waker is being called.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::rc::Rc;
use std::sync::{Arc, Mutex};
use std::task::{Context, Waker};

use stallfree::snapshot::Reader;
use stallfree::{PerThread, Snapshot, hooks};

use super::costs::{act_as, add_one, counting, sleep};

#[test]
fn a_writer_does_not_rely_on_another_that_is_stuck_in_the_waker() {
    let object = Arc::new(PerThread::new(|| 0));
    let other = Mutex::new(Some(Arc::clone(&object)));
    let (waker, calls) = counting(move || {
        let object = other.lock().unwrap().take();
        if let Some(object) = object {
            act_as(1);
            object.modify(add_one);
            act_as(0);
        }
    });
    let mut reader = object.reader();
    sleep(&mut reader, &waker);
    object.modify(add_one);
    assert_eq!(calls(), 2);
}

#[test]
fn wakers_that_update_do_not_nest_and_wake_those_that_sleep_meanwhile() {
    let object = Arc::new(PerThread::new(|| 0));
    let late = Arc::new(Mutex::new(object.reader()));
    let ((late_waker, late_calls), inner) = (counting(|| ()), Arc::clone(&object));
    let (waker, calls) = counting(move || {
        let mut late = late.try_lock().expect("wakers do not nest");
        sleep(&mut late, &late_waker);
        inner.modify(add_one);
    });
    // So few that the first walk has read all their places before `late` takes one.
    let mut readers = vec![object.reader(); 5];
    readers.iter_mut().for_each(|it| sleep(it, &waker));
    object.modify(add_one);
    assert_eq!((calls(), late_calls()), (5, 1));
}

#[test]
fn a_waker_that_updates_and_goes_back_to_sleep_is_called_once_for_each_outer_update() {
    let object = Arc::new(PerThread::new(|| 0));
    let sleeper = Arc::new(Mutex::new(None::<(Reader<u64>, Waker)>));
    let (inner, own) = (Arc::clone(&object), Arc::clone(&sleeper));
    let (waker, calls) = counting(move || {
        let mut own = own.try_lock().expect("wakers do not nest");
        let (reader, waker) = own.as_mut().unwrap();
        let _ = reader.scan();
        inner.modify(add_one);
        sleep(reader, waker);
    });
    let mut reader = object.reader();
    sleep(&mut reader, &waker);
    *sleeper.lock().unwrap() = Some((reader, waker));
    object.modify(add_one);
    assert_eq!(calls(), 1);
    object.modify(add_one);
    assert_eq!(calls(), 2, "the sleeper that was skipped is still armed");
    sleeper.lock().unwrap().take();
}

/// Two scans stamp and see a pending update. Its writer then moves the clock for nothing, and stops for good.
fn move_the_clock_for_nothing(snapshot: &Snapshot<u64>, reader: &Arc<Mutex<Reader<u64>>>) {
    let (mut slow, reader) = (snapshot.writer_at(1).unwrap(), Arc::clone(reader));
    let steps = Cell::new(0);
    hooks::set(move |_| {
        // The steps of the scans find the lock taken.
        let Ok(mut reader) = reader.try_lock() else {
            return;
        };
        match steps.replace(steps.get() + 1) {
            1 => assert_eq!([(); 2].map(|()| reader.scan()[1])[1], 1),
            3 => {
                drop(reader);
                resume_unwind(Box::new(()));
            }
            _ => {}
        }
    });
    assert!(catch_unwind(AssertUnwindSafe(|| slow.update(1))).is_err());
    hooks::clear();
    std::mem::forget(slow);
}

#[test]
fn a_wakers_update_wakes_a_sleeper_though_the_clock_had_moved_before() {
    let snapshot = Snapshot::new(3, 0);
    let late = Arc::new(Mutex::new(snapshot.reader()));
    let ((late_waker, late_calls), inner) = (counting(|| ()), snapshot.clone());
    let (waker, _) = counting(move || {
        move_the_clock_for_nothing(&inner, &late);
        let mut late = late.lock().unwrap();
        let mut future = std::mem::ManuallyDrop::new(late.changed());
        let poll = std::pin::Pin::new(&mut *future).poll(&mut Context::from_waker(&late_waker));
        assert!(poll.is_pending());
        inner.writer_at(2).unwrap().update(1);
    });
    let mut reader = snapshot.reader();
    sleep(&mut reader, &waker);
    snapshot.writer_at(0).unwrap().update(1);
    assert_eq!(late_calls(), 1);
}

/// A nested call borrows pages, and freezes. If it had given them back before it woke anyone, the next holder's
/// change would retire nothing. `next` is that thread, and calls its second argument when it has changed page 1.
fn take_over_from_a_frozen_holder(slot_is_new: bool, next: fn(&PerThread<u64>, &dyn Fn())) {
    let nested = |object: &PerThread<u64>, page| {
        object.modify_page(page, |_| object.modify_page(page, add_one));
    };
    for frozen_at in 0.. {
        let object = Arc::new(PerThread::default());
        // The thread keeps these pages, and so gives back the next.
        object.modify_page(1, add_one);
        object.modify(add_one);
        nested(&object, 0);
        if !slot_is_new {
            nested(&object, 1);
        }
        let (mut reader, (waker, calls)) = (object.reader(), counting(|| ()));
        sleep(&mut reader, &waker);
        let (steps, other) = (Rc::new(Cell::new(0)), Arc::clone(&object));
        let counted = Rc::clone(&steps);
        hooks::set(move |_| {
            if counted.replace(counted.get() + 1) == frozen_at {
                act_as(1);
                next(&other, &|| {
                    assert!(calls() > 0, "nobody was woken at step {frozen_at}");
                });
                act_as(0);
            }
        });
        nested(&object, 1);
        hooks::clear();
        if steps.get() <= frozen_at {
            return assert!(frozen_at > 0, "the hook saw no step");
        }
    }
}

fn change_page_1(object: &PerThread<u64>, changed: &dyn Fn()) {
    object.modify_page(1, add_one);
    changed();
}

#[test]
fn a_writer_does_not_rely_on_the_frozen_last_holder_of_its_slot() {
    take_over_from_a_frozen_holder(true, change_page_1);
    take_over_from_a_frozen_holder(false, change_page_1);
}

#[test]
fn a_writer_whose_first_call_panicked_does_not_rely_on_the_last_holder() {
    take_over_from_a_frozen_holder(true, |object, changed| {
        catch_unwind(|| object.modify(|_| resume_unwind(Box::new(())))).unwrap_err();
        change_page_1(object, changed);
    });
}

#[test]
fn a_call_inside_a_writers_first_does_not_rely_on_the_last_holder() {
    take_over_from_a_frozen_holder(true, |object, changed| {
        object.modify(|_| change_page_1(object, changed));
    });
}

/// The waker's call borrows a slot, leaves the waking to the outer call, and gives the slot back.
#[test]
fn a_writer_does_not_rely_on_a_waker_that_borrowed_its_slot() {
    let object = Arc::new(PerThread::new(|| 0));
    object.modify(add_one);
    let late = Mutex::new(object.reader());
    let ((late_waker, late_calls), inner) = (counting(|| ()), Arc::clone(&object));
    let (waker, calls) = counting(move || {
        // The other thread calls this waker too.
        let Ok(mut late) = late.try_lock() else {
            return;
        };
        sleep(&mut late, &late_waker);
        inner.modify(|_| inner.modify(add_one));
        assert_eq!(late_calls(), 0);
        act_as(1);
        inner.modify(add_one);
        act_as(0);
        assert_eq!(late_calls(), 1);
    });
    let mut reader = object.reader();
    sleep(&mut reader, &waker);
    object.modify(add_one);
    assert!(calls() > 0);
}
