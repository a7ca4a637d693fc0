//! Real threads that come, go and sleep.
//!
//! Each is joined by hand, because the thread sanitizer cannot see the end of a scope.

use std::cell::Cell;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Barrier, mpsc};
use std::thread;
use std::time::Duration;

use stallfree::snapshot::View;
use stallfree::{PerThread, Snapshot};

const PATIENCE: Duration = Duration::from_secs(60);

fn total(view: View<'_, u64>) -> u64 {
    view.iter().sum()
}

#[test]
fn no_sample_is_lost_as_threads_come_and_go_under_scans() {
    let object = PerThread::new(|| vec![0u64; 2]);
    let record = || object.modify(|halves| halves.iter_mut().for_each(|half| *half += 1));
    let (mut reader, mut last) = (object.reader(), Vec::new());
    for wave in 1..=30 {
        thread::scope(|scope| {
            let threads =
                [1, 10, 300].map(|calls| scope.spawn(move || (0..calls).for_each(|_| record())));
            let all_there = |view: View<'_, Vec<u64>>| {
                assert!(view.iter().all(|halves| halves[0] == halves[1]));
                let counts = Vec::from_iter(view.iter().map(|halves| halves[0]));
                assert!(
                    counts.len() >= last.len() && last.iter().zip(&counts).all(|(a, b)| a <= b)
                );
                last = counts;
                last.iter().sum::<u64>() == 311 * wave
            };
            assert!(reader.wait_until_timeout(PATIENCE, all_there).is_some());
            threads.into_iter().for_each(|it| it.join().unwrap());
        });
    }
    assert!(object.slots() <= 3);
}

#[test]
fn slots_grow_to_the_threads_alive_and_values_go_while_those_live_on() {
    const THREADS: usize = 20;
    let alive = Arc::new(());
    let own = Arc::clone(&alive);
    let object = Arc::new(PerThread::new(move || Arc::clone(&own)));
    let barrier = Barrier::new(THREADS + 1);
    let seen = thread::scope(|scope| {
        let threads = [(); THREADS].map(|()| {
            let (object, barrier) = (Arc::clone(&object), &barrier);
            scope.spawn(move || {
                (0..3).for_each(|_| object.modify(|_| ()));
                drop(object);
                (0..2).for_each(|_| _ = barrier.wait());
            })
        });
        barrier.wait();
        let slots = object.reader().scan().len();
        drop(object);
        let seen = (slots, Arc::strong_count(&alive));
        barrier.wait();
        threads.into_iter().for_each(|it| it.join().unwrap());
        seen
    });
    assert_eq!(seen, (THREADS, 1));
}

#[test]
fn destructors_record_and_wait_before_and_after_the_slot_is_given_back() {
    static COUNTS: PerThread<u64> = PerThread::new(|| 0);
    fn add_one() {
        COUNTS.modify(|count| *count += 1);
    }
    struct AtExit;
    impl Drop for AtExit {
        fn drop(&mut self) {
            (0..3).for_each(|_| add_one());
            let limit = Duration::from_micros(100);
            let _ = COUNTS.reader().wait_until_timeout(limit, |_| false);
        }
    }
    thread_local!(static AT_EXIT: AtExit = const { AtExit });

    for _ in 0..20 {
        let threads = [(0, 0), (0, 2), (2, 0)].map(|(before, after)| {
            thread::spawn(move || {
                (0..before).for_each(|_| add_one());
                AT_EXIT.with(|_| ());
                (0..after).for_each(|_| add_one());
            })
        });
        threads.into_iter().for_each(|it| it.join().unwrap());
    }
    assert_eq!(total(COUNTS.reader().scan()), 20 * 13);
    assert!(COUNTS.slots() <= 3);
}

#[test]
fn a_thread_that_is_stuck_in_either_run_holds_up_nobody() {
    for stuck_run in 0..2 {
        let object = &PerThread::<u64>::default();
        let ((stuck, is_stuck), (wake, woken)) = (mpsc::channel(), mpsc::channel::<()>());
        thread::scope(|scope| {
            let thread = scope.spawn(move || {
                (0..3).for_each(|_| object.modify(|count| *count += 1));
                let runs = Cell::new(0);
                object.modify(|count| {
                    *count += 1;
                    if runs.replace(runs.get() + 1) == stuck_run {
                        stuck.send(()).unwrap();
                        woken.recv().unwrap_err();
                    }
                });
            });
            is_stuck.recv().unwrap();
            object.modify(|count| *count += 10);
            assert_eq!(object.reader().scan().to_vec(), [3 + stuck_run, 10]);
            drop(wake);
            thread.join().unwrap();
        });
        assert_eq!(object.reader().scan().to_vec(), [4, 10]);
    }
}

#[test]
fn two_threads_take_turns_and_lose_no_wake_up() {
    let snapshot = Snapshot::new(2, 0);
    thread::scope(|scope| {
        let players = [0, 1].map(|player| {
            let (mut writer, mut reader) = (snapshot.writer().unwrap(), snapshot.reader());
            scope.spawn(move || {
                for turn in (player..600).step_by(2) {
                    // With no limit, since a last scan would hide a lost wake-up.
                    let _ = reader.wait_until(|view| total(view) == turn);
                    writer.modify(|count| *count += 1);
                }
            })
        });
        players.into_iter().for_each(|it| it.join().unwrap());
    });
    assert_eq!(snapshot.reader().scan().to_vec(), [300, 300]);
}

#[test]
fn a_timeout_ends_while_changes_keep_coming() {
    let (object, done) = (PerThread::<u64>::default(), AtomicBool::new(false));
    let mut reader = object.reader();
    thread::scope(|scope| {
        let thread = scope.spawn(|| {
            while !done.load(Relaxed) {
                object.modify(|count| *count += 1);
            }
        });
        let _ = reader.wait_until(|view| !view.is_empty());
        let view = reader.wait_until_timeout(Duration::from_millis(20), |_| false);
        done.store(true, Relaxed);
        thread.join().unwrap();
        assert!(view.is_none());
    });
}
