//! Who counts as blocked, and when a trial has shown nothing.

use std::sync::Mutex;
use std::thread;
use std::time::{Duration, Instant};

use stallfree_stress::{Counts, Error, Trial};

use crate::support::{brief, busy, repeat, report_with, sum_until};

const SHORT: Duration = Duration::from_millis(20);

#[test]
fn a_mutex_is_seen_to_block() {
    for patience in [SHORT, Duration::ZERO] {
        let run = |trial: Trial| {
            let lock = Mutex::new(());
            let hold = move || drop(lock.lock().inspect(|_| busy()));
            let trial = trial.patience(patience).duration(SHORT);
            let report = trial.run(0..2, move |_, worker| repeat(worker, &hold));
            report.unwrap().counts
        };
        sum_until(|counts| counts.blocked_stalls > 0, run);
    }
}

/// One stall of thread 0. Thread 1 does 99,999 operations in it, and then one that calls `wait`
/// until the stall is over or `give_up` has passed. The stall lasts `length` from then.
fn stuck_late(trial: Trial, wait: fn(), give_up: Duration, length: Duration) -> Counts {
    let trial = trial
        .victims(0..1)
        .stall_until_end()
        .duration(Duration::MAX);
    let report = trial.run(0..2, move |thread, worker| {
        if thread == 1 {
            while !worker.stall_in_progress() {
                worker.operation(thread::yield_now);
            }
            (0..99_999).for_each(|_| worker.operation(|| ()));
            let start = Instant::now();
            let goes_on = || {
                if start.elapsed() >= length {
                    worker.request_stop();
                }
                worker.stall_in_progress()
            };
            worker.operation(|| {
                while goes_on() && start.elapsed() < give_up {
                    wait();
                }
            });
            while goes_on() {
                worker.operation(thread::yield_now);
            }
        }
        repeat(worker, thread::yield_now);
    });
    report.unwrap().counts
}

#[test]
fn a_thread_that_gets_stuck_late_in_a_stall_is_blocked_however_it_waits() {
    let waits: [fn(); 3] = [|| thread::sleep(2 * SHORT), busy, thread::yield_now];
    for wait in waits {
        let counts = stuck_late(brief().patience(SHORT), wait, Duration::MAX, Duration::ZERO);
        assert_eq!((counts.stalls, counts.blocked_stalls), (1, 1));
        assert!(counts.operations_during_stall >= 99_999);
    }
}

#[test]
fn a_thread_that_gets_stuck_and_comes_free_within_a_stall_is_blocked() {
    const TIMEOUT: Duration = Duration::from_millis(300);
    let wait = || thread::sleep(TIMEOUT);
    // The controller needs a core meanwhile to see it.
    sum_until(
        |counts| counts.blocked_stalls > 0,
        |trial| stuck_late(trial.patience(SHORT), wait, TIMEOUT, TIMEOUT + SHORT),
    );
}

#[test]
fn a_thread_that_polls_between_sleeps_is_blocked_before_it_gives_up() {
    const GIVE_UP: Duration = Duration::from_millis(400);
    // No one sleep is long enough, and there are too few of them to count as spinning.
    let (patience, wait) = (5 * SHORT, || thread::sleep(SHORT));
    sum_until(
        |counts| counts.blocked_stalls > 0,
        |trial| stuck_late(trial.patience(patience), wait, GIVE_UP, Duration::ZERO),
    );
}

#[cfg(target_os = "linux")]
#[test]
fn the_operation_in_flight_does_not_use_up_the_patience_of_the_next() {
    let slow = || thread::sleep(7 * SHORT);
    let run = |trial: Trial| {
        let trial = trial
            .victims(0..1)
            .patience(10 * SHORT)
            .duration(Duration::from_millis(2));
        let trial = trial.gap(SHORT / 10..=SHORT / 10);
        let report = trial.run(0..2, move |thread, worker| {
            while worker.running() {
                worker.operation(|| if thread == 0 { busy() } else { slow() });
            }
        });
        report.unwrap()
    };
    // On a busy machine one of these operations can outlast the patience.
    let _ = report_with(|report| report.counts.blocked_stalls == 0, run);
}

#[test]
fn a_slow_operation_within_the_patience_is_not_blocked() {
    let counts = stuck_late(brief(), || thread::sleep(SHORT), 3 * SHORT, Duration::ZERO);
    assert_eq!((counts.blocked_stalls, counts.unjudged_stalls), (0, 0));
}

/// Threads far outnumber cores and never yield, so most wait much longer than the patience.
#[cfg(target_os = "linux")]
#[test]
fn a_thread_that_waits_for_a_core_is_not_blocked() {
    let threads = 8 * thread::available_parallelism().unwrap().get().min(32);
    let trial = brief().patience(Duration::from_millis(10));
    let report = trial
        .hang_timeout(Duration::from_secs(60))
        .run(0..threads, |_, worker| {
            while worker.running() {
                worker.operation(busy);
                while worker.stall_in_progress() {
                    worker.operation(busy);
                }
            }
        });
    let counts = report.unwrap().counts;
    assert_eq!((counts.blocked_stalls, counts.unjudged_stalls), (0, 0));
}

#[test]
fn zero_patience_never_vouches_for_a_stall() {
    let trial = brief().patience(Duration::ZERO).duration(SHORT);
    let counts = trial
        .run(0..2, |_, worker| repeat(worker, busy))
        .unwrap()
        .counts;
    assert_eq!(
        counts.blocked_stalls + counts.unjudged_stalls,
        counts.stalls
    );
}

#[test]
fn threads_that_return_before_the_first_stall_are_an_error() {
    let (lock, late) = (Mutex::new(0), Duration::from_secs(100));
    let trial = brief().duration(late).gap(late..=late);
    let report = trial.run(0..2, move |_, worker| {
        (0..100).for_each(|_| worker.operation(|| *lock.lock().unwrap() += 1));
    });
    let error = report.unwrap_err().to_string();
    assert!(error.contains("to be frozen had returned"), "{error}");
}

#[test]
fn a_stall_needs_a_thread_to_freeze_and_another_to_block() {
    // Thread 1 returns without an operation, whether or not it has started when the stall lands.
    let trial = brief().victims(0..1).duration(SHORT);
    let error = trial.run(0..2, |thread, worker| {
        if thread == 0 {
            repeat(worker, busy);
        }
    });
    let error = error.unwrap_err().to_string();
    assert!(error.contains("other threads had returned"), "{error}");
}

#[test]
fn threads_may_return_while_signals_fly() {
    for seed in 0..50 {
        let trial = brief().seed(seed).stalled(2);
        let trial = trial.gap(Duration::ZERO..=Duration::ZERO);
        match trial.run(0..3, |thread, worker| worker.operation(|| thread)) {
            Ok(report) => assert!(report.results == [0, 1, 2] && report.counts.stalls > 0),
            Err(error) => assert!(matches!(error, Error::NoStall { .. }), "{error}"),
        }
    }
}
