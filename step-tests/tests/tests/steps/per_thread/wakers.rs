//! Updates that come while a waker is being called.

use std::sync::{Arc, Mutex};
use std::task::Waker;

use stallfree::PerThread;
use stallfree::snapshot::Reader;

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
fn a_waker_that_updates_and_goes_back_to_sleep_is_called_once() {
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
    sleeper.lock().unwrap().take();
}
