//! Threads that sleep in `wait_until`, with and without a limit.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::thread;
use std::time::{Duration, Instant};

use allocation_counter::measure;
use stallfree::Snapshot;

use crate::turns::PATIENCE;

#[test]
fn the_last_scan_begins_after_the_limit_has_passed() {
    // The limit must pass during the first scan's condition, so try longer ones until it does.
    let is_tested_by = |limit: Duration| {
        let snapshot = Snapshot::new(1, 0);
        let (mut writer, mut reader) = (snapshot.writer().unwrap(), snapshot.reader());
        let (start, mut began_in_time) = (Instant::now(), false);
        let view = reader.wait_until_timeout(limit, |view| {
            if view[0] == 0 {
                began_in_time = start.elapsed() < limit;
                writer.update(1);
                thread::sleep(limit);
            }
            view[0] == 1
        });
        assert!(view.is_some() || !began_in_time);
        began_in_time
    };
    assert!((0..12).any(|power| is_tested_by(Duration::from_millis(1 << power))));
}

#[test]
fn a_limit_that_is_far_off_does_not_pass_and_only_the_first_sleep_allocates() {
    for limit in [PATIENCE, Duration::MAX] {
        let snapshot = Snapshot::new(1, 0);
        let (mut writer, mut reader) = (snapshot.writer().unwrap(), snapshot.reader());
        let mut count_to = |end| {
            let counting = || {
                let view = reader.wait_until_timeout(limit, |view| {
                    view[0] == end || (writer.update(view[0] + 1), false).1
                });
                assert_eq!(view.unwrap()[0], end);
            };
            measure(counting).count_total
        };
        count_to(100);
        assert_eq!([count_to(100), count_to(200)], [0, 1]);
    }
}

#[test]
fn a_stray_unpark_neither_ends_the_wait_nor_causes_a_scan() {
    let mut reader = Snapshot::new(1, 0).reader();
    let (start, limit, mut scans) = (Instant::now(), Duration::from_millis(10), 0);
    let view = reader.wait_until_timeout(limit, |_| {
        scans += 1;
        thread::current().unpark();
        false
    });
    assert!(view.is_none() && start.elapsed() >= limit && scans <= 2);
}

#[test]
fn a_wait_that_gives_up_or_panics_leaves_no_waker_behind() {
    let mut reader = Snapshot::new(1, 0).reader();
    let mut wait = |panics: bool| {
        let mut scans = 0;
        let condition = |_: stallfree::snapshot::View<'_, u8>| {
            scans += 1;
            panics && scans == 2 && resume_unwind(Box::new(()))
        };
        let limit = Duration::from_millis(2);
        let wait = || reader.wait_until_timeout(limit, condition).is_none();
        assert!(catch_unwind(AssertUnwindSafe(wait)).unwrap_or(panics));
        scans == 2
    };
    for panics in [false, true] {
        // A call that starts after its limit does not sleep, so try until one has.
        let mut sleep = || assert!((0..1000).any(|_| wait(panics)));
        sleep();
        assert_eq!(measure(|| (0..10).for_each(|_| sleep())).bytes_current, 0);
    }
}

/// Only Linux is asked here whether a thread is asleep.
#[cfg(target_os = "linux")]
#[test]
fn a_waiting_thread_is_asleep_until_a_change_wakes_it() {
    use std::{fs, path::Path, sync::mpsc};

    for limit in [None, Some(2 * PATIENCE), Some(Duration::MAX)] {
        let snapshot = Snapshot::new(1, 0);
        let (mut reader, (send, messages)) = (snapshot.reader(), mpsc::channel());
        let sleeper = thread::spawn(move || {
            send.send(fs::read_link("/proc/thread-self").ok()).unwrap();
            match limit {
                None => _ = reader.wait_until(|view| view[0] == 1),
                Some(limit) => _ = reader.wait_until_timeout(limit, |view| view[0] == 1),
            }
            send.send(None).unwrap();
        });
        let task = Path::new("/proc").join(messages.recv().unwrap().unwrap());
        // The lines count the times that it has left its core, so they change if it polls.
        let status = || {
            let status = fs::read_to_string(task.join("status")).unwrap();
            let is_wanted = |line: &&str| line.starts_with("State") || line.contains("switches");
            String::from_iter(status.lines().filter(is_wanted))
        };
        let stays_asleep = |_| {
            let before = status();
            thread::sleep(Duration::from_millis(10));
            before.contains("sleeping") && status() == before
        };
        let slept = (0..500).any(stays_asleep);
        snapshot.writer().unwrap().update(1);
        assert_eq!((slept, messages.recv_timeout(PATIENCE)), (true, Ok(None)));
        sleeper.join().unwrap();
    }
}
