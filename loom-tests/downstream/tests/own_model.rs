//! What a user writes: `RUSTFLAGS="--cfg loom" cargo test`, with no feature and no special package.

#[cfg(loom)]
mod models {
    use std::sync::Arc;

    use stallfree::{
        CommitAdopt, ExtendedAgreement, FullInformation, Gate, Register, RegisterSnapshot, Rounds,
        SafeAgreement, Snapshot,
    };

    /// Two threads each raise a flag and look for the other's. Returns how many saw none.
    fn alone(look_first: bool) -> usize {
        let flags = Snapshot::new(2, false);
        let threads = [0, 1].map(|slot| {
            let (mut writer, mut reader) = (flags.writer_at(slot).unwrap(), flags.reader());
            loom::thread::spawn(move || {
                let early = look_first.then(|| reader.scan()[1 - slot]);
                writer.update(true);
                !early.unwrap_or_else(|| reader.scan()[1 - slot])
            })
        });
        threads
            .into_iter()
            .map(|thread| usize::from(thread.join().unwrap()))
            .sum()
    }

    fn check(look_first: bool) {
        let mut builder = loom::model::Builder::new();
        builder.preemption_bound = Some(3);
        builder.check(move || assert!(alone(look_first) <= 1, "both went ahead"));
    }

    #[test]
    fn raising_the_flag_first_is_safe() {
        check(false);
    }

    #[test]
    #[should_panic = "both went ahead"]
    fn loom_finds_the_bug_in_looking_first() {
        check(true);
    }

    /// Two threads each add one to a register, inside a gate.
    fn count_inside_a_gate(k: usize) {
        loom::model(move || {
            let shared = Arc::new((Gate::new(k), Register::new(0)));
            let threads = [(); 2].map(|()| {
                let shared = Arc::clone(&shared);
                loom::thread::spawn(move || {
                    let (gate, count) = &*shared;
                    let _permit = gate.enter();
                    count.write(*count.read() + 1);
                })
            });
            for thread in threads {
                thread.join().unwrap();
            }
            assert_eq!(*shared.1.read(), 2, "an update was lost");
        });
    }

    #[test]
    fn one_permit_protects_a_register() {
        count_inside_a_gate(1);
    }

    #[test]
    #[should_panic = "an update was lost"]
    fn loom_finds_that_two_permits_do_not() {
        count_inside_a_gate(2);
    }

    /// Fails while threads that have and have not started own what `make` gives. An abort would end
    /// all the tests.
    fn fail_while_others_own<H: Send + 'static>(make: fn() -> H) {
        let failure = std::panic::catch_unwind(|| {
            loom::model(move || {
                let [started, waiting, _own] = [make(), make(), make()];
                loom::thread::spawn(move || {
                    loom::thread::park();
                    drop(started);
                });
                loom::thread::yield_now();
                loom::thread::spawn(move || drop(waiting));
                panic!("the user's bug");
            });
        });
        assert_eq!(failure.unwrap_err().downcast_ref(), Some(&"the user's bug"));
    }

    #[test]
    fn a_panic_that_the_model_catches_gives_the_handles_back() {
        loom::model(|| {
            let (gate, snapshot) = (Gate::new(1), Snapshot::new(1, 0));
            let caught = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
                let _handles = (gate.enter(), snapshot.writer(), snapshot.reader());
                std::panic::resume_unwind(Box::new(()));
            }));
            assert!(caught.is_err() && gate.try_enter().is_some() && snapshot.writer().is_ok());
        });
    }

    #[test]
    fn a_failed_model_does_not_affect_the_next_on_its_thread() {
        std::panic::catch_unwind(a_deadlock_is_reported_whoever_owns_a_handle).unwrap_err();
        a_panic_that_the_model_catches_gives_the_handles_back();
    }

    #[test]
    #[should_panic = "deadlock"]
    fn a_deadlock_is_reported_whoever_owns_a_handle() {
        loom::model(|| {
            let gate = Gate::new(1);
            let _handles = (gate.enter(), Snapshot::new(1, 0).writer());
            drop(gate.enter());
        });
    }

    #[test]
    fn a_failure_is_reported_whoever_owns_a_handle() {
        fn leak<T>(object: T) -> &'static T {
            Box::leak(Box::new(object))
        }
        fail_while_others_own(|| {
            let snapshot = Snapshot::new(1, 0);
            (snapshot.writer(), snapshot.reader(), snapshot)
        });
        fail_while_others_own(|| {
            let snapshot = RegisterSnapshot::new(1, 0);
            (snapshot.writer(), snapshot.reader(), Register::new(0))
        });
        fail_while_others_own(|| leak(Gate::new(1)).enter());
        fail_while_others_own(|| leak(CommitAdopt::<u8>::new(1)).claim(0));
        fail_while_others_own(|| leak(SafeAgreement::new(1)).claim(0).unwrap().enter(0));
        fail_while_others_own(|| leak(ExtendedAgreement::new(1)).claim(0).unwrap().enter(0));
        fail_while_others_own(|| (Rounds::new(|round| round), FullInformation::new(vec![0])));
    }
}

/// Runs the models above, which takes a second build of loom.
#[cfg(not(loom))]
#[test]
#[ignore = "deep"]
fn the_models_pass_with_cfg_loom() {
    let output = std::process::Command::new(env!("CARGO"))
        .args(["test", "--package", env!("CARGO_PKG_NAME"), "--target-dir"])
        .arg(concat!(env!("CARGO_TARGET_TMPDIR"), "/cfg-loom"))
        // The models are small, so the build is most of the time.
        .args([
            "--locked",
            "--config",
            "profile.dev.package.loom.opt-level=0",
        ])
        .env("RUSTFLAGS", "--cfg loom")
        .env_remove("CARGO_ENCODED_RUSTFLAGS")
        .output()
        .unwrap();
    let printed = String::from_utf8_lossy(&output.stdout) + String::from_utf8_lossy(&output.stderr);
    assert!(
        output.status.success() && printed.contains("8 passed"),
        "{printed}"
    );
}
