//! Signals that are not the injector's. Only one test here injects stalls, because handlers belong
//! to the whole process.

#![cfg(unix)]
#![allow(unsafe_code)]

use std::hint::black_box;
use std::process::Command;
use std::time::Duration;
use std::{mem, ptr, thread};

use stallfree_stress::{Error, Guidance, Trial};

extern "C" fn foreign(_: libc::c_int) {}

fn block_all_signals() {
    // SAFETY: a signal set is plain integers, and each call gets a valid pointer to one.
    unsafe {
        let mut all = mem::zeroed();
        libc::sigfillset(&raw mut all);
        libc::pthread_sigmask(libc::SIG_BLOCK, &raw const all, ptr::null_mut());
    }
}

fn block_traps() {
    // SAFETY: a signal set is plain integers, and each call gets a valid pointer to one.
    unsafe {
        let mut traps = mem::zeroed();
        libc::sigemptyset(&raw mut traps);
        libc::sigaddset(&raw mut traps, libc::SIGTRAP);
        libc::pthread_sigmask(libc::SIG_BLOCK, &raw const traps, ptr::null_mut());
    }
}

fn idle(trial: &Trial, prepare: fn()) -> Result<u64, Error> {
    let report = trial.run(0..2, move |_, worker| {
        prepare();
        while worker.running() {
            worker.operation(|| thread::sleep(Duration::from_millis(1)));
        }
    });
    Ok(report?.counts.stalls)
}

#[test]
fn masks_and_handlers_are_respected() {
    let trial = Trial::new().duration(Duration::from_millis(10));
    block_all_signals();
    assert!(
        idle(&trial, || ()).unwrap() > 0,
        "an inherited mask is lifted"
    );

    let endless = trial
        .clone()
        .duration(Duration::MAX)
        .hang_timeout(Duration::from_secs(1));
    let error = idle(&endless, block_all_signals).unwrap_err();
    assert!(matches!(error, Error::Unresponsive { .. }), "{error}");

    // A thread that blocks `SIGTRAP` would die of a step, and another handler must get none.
    let guided = trial.clone().guided().duration(Duration::from_millis(50));
    let guidance = |prepare: fn()| {
        let report = guided.run(0..2, move |_, worker| {
            while worker.running() {
                prepare();
                worker.operation(|| (0..1000).for_each(|step| _ = black_box(step)));
            }
        });
        report.unwrap().guidance
    };
    assert!(guidance(block_traps) < Guidance::Stepped);
    // SAFETY: the handler does nothing.
    unsafe { libc::signal(libc::SIGTRAP, foreign as *const () as libc::sighandler_t) };
    assert!(guidance(|| ()) < Guidance::Stepped);

    // SAFETY: the handler does nothing.
    unsafe { libc::signal(libc::SIGURG, foreign as *const () as libc::sighandler_t) };
    assert!(matches!(idle(&trial, || ()), Err(Error::SignalInUse)));
    assert_eq!(idle(&trial.stalled(0), || ()).unwrap(), 0);
}

#[test]
#[ignore = "deep"]
fn a_process_that_is_stopped_for_longer_than_the_timeout_has_not_hung() {
    let trial = Trial::new().stalled(0).duration(Duration::ZERO);
    let trial = trial.hang_timeout(Duration::from_secs(3));
    let report = trial.run([()], |(), _| {
        let stop = "sleep 0.1; kill -STOP $PPID; sleep 3.1; kill -CONT $PPID; sleep 0.1";
        Command::new("sh").args(["-c", stop]).status().unwrap()
    });
    assert!(report.unwrap().results[0].success());
}
