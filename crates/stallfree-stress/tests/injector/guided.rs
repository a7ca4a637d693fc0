//! Guided stalls: what they find, what they cost, and what stepping must survive.

use std::hint::black_box;
use std::sync::Mutex;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::thread;
use std::time::{Duration, Instant};

use stallfree_stress::{Guidance, Trial};

use crate::support::{brief, busy, repeat, report_with};

const CAN_STEP: bool = cfg!(all(target_os = "linux", target_arch = "x86_64"));

fn guided(trial: Trial) -> Trial {
    trial.guided().patience(Duration::from_millis(30))
}

#[test]
fn code_without_a_lock_passes_at_many_places() {
    for (threads, stalled) in [(2, 1), (8, 1), (4, 3)] {
        let report = report_with(
            |report| report.places >= 20 && (!CAN_STEP || report.guidance == Guidance::Stepped),
            |trial| {
                let trial = guided(trial).stalled(stalled);
                let report = trial.run(0..threads, |_, worker| repeat(worker, busy));
                let report = report.unwrap();
                assert_eq!(report.counts.blocked_stalls, 0, "{:?}", report.blockages);
                report
            },
        );
        assert!(report.blockages.is_empty());
        assert!(report.places <= report.counts.stalls);
    }
}

#[test]
fn a_plain_trial_says_that_it_was_not_guided() {
    let trial = brief().duration(Duration::ZERO);
    let report = trial.run(0..2, |_, worker| repeat(worker, busy)).unwrap();
    assert_eq!((report.guidance, report.places), (Guidance::Random, 1));
}

#[test]
fn a_window_of_a_few_instructions_in_a_long_call_is_found() {
    let _ = report_with(
        |report| !report.blockages.is_empty(),
        |trial| {
            let flag = AtomicBool::new(false);
            let call = move || {
                busy();
                while flag.swap(true, Acquire) {}
                flag.store(false, Release);
                busy();
            };
            let report = guided(trial).run(0..2, move |_, worker| repeat(worker, &call));
            report.unwrap()
        },
    );
}

#[test]
#[ignore = "deep"]
fn a_lock_on_one_call_in_ten_thousand_is_found() {
    let caught = (0..5).any(|seed| {
        let lock = Mutex::new(());
        let trial = Trial::new().guided().seed(seed);
        let trial = trial.duration(Duration::from_secs(3));
        let report = trial
            .patience(Duration::from_millis(50))
            .run(0..2, move |_, worker| {
                for call in (1_u64..).take_while(|_| worker.running()) {
                    worker.operation(|| {
                        let _guard = call.is_multiple_of(10_000).then(|| lock.lock());
                        (0..100).for_each(|step| _ = black_box(step));
                    });
                }
            });
        !report.unwrap().blockages.is_empty()
    });
    assert!(caught);
}

/// Each of these stalls would take the whole patience, if the place were not recognised.
#[cfg(target_os = "linux")]
#[test]
fn many_instructions_under_one_lock_cost_one_patience() {
    const PATIENCE: Duration = Duration::from_millis(300);
    let report = report_with(
        |report| report.counts.blocked_stalls >= 8,
        |trial| {
            let lock = Mutex::new(());
            let hold = move || drop(lock.lock().inspect(|_| busy()));
            let trial = trial.guided().patience(PATIENCE).duration(2 * PATIENCE);
            let report = trial.run(0..2, move |_, worker| repeat(worker, &hold));
            report.unwrap()
        },
    );
    assert_eq!(report.blockages.len(), 1, "{:#?}", report.blockages);
    assert_eq!(report.blockages[0].stalls, report.counts.blocked_stalls);
}

#[test]
fn a_guided_trial_with_no_operation_to_aim_at_still_stalls() {
    let trial = guided(brief()).victims(0..1).duration(Duration::ZERO);
    let report = trial.run(0..2, |thread, worker| match thread {
        0 => while worker.running() {},
        _ => repeat(worker, busy),
    });
    assert_eq!(report.unwrap().counts.stalls, 1);
}

/// The C library blocks every signal while it starts a thread, and a trap would then be fatal.
#[test]
fn stepping_survives_system_calls_sleeps_and_panics() {
    let calls: [fn(); 4] = [
        || thread::spawn(|| ()).join().unwrap(),
        || thread::sleep(Duration::from_micros(100)),
        || _ = black_box(Instant::now()),
        || {
            drop(std::panic::catch_unwind(|| {
                std::panic::resume_unwind(Box::new(()))
            }))
        },
    ];
    for call in calls {
        let _ = report_with(
            |report| report.places >= 10,
            |trial| {
                // These calls take locks of the runtime, which may block.
                let trial = trial.guided().patience(Duration::from_millis(2));
                let report = trial.run(0..2, move |_, worker| repeat(worker, call));
                report.unwrap()
            },
        );
    }
}
