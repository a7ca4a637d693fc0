//! What a user writes: `RUSTFLAGS="--cfg loom" cargo test`, with no feature and no special package.

#[cfg(loom)]
mod models {
    use std::sync::Arc;

    use stallfree::{Gate, Register, Snapshot};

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
}

/// Lets a plain `cargo test` run the models above.
#[cfg(not(loom))]
#[test]
fn the_models_pass_with_cfg_loom() {
    let output = std::process::Command::new(env!("CARGO"))
        .args(["test", "--package", env!("CARGO_PKG_NAME"), "--target-dir"])
        .arg(concat!(env!("CARGO_TARGET_TMPDIR"), "/cfg-loom"))
        // The models are small, so the build is most of the time.
        .args(["--locked", "--config", "profile.dev.opt-level=0"])
        .args(["--config", "profile.dev.package.loom.opt-level=0"])
        .env("RUSTFLAGS", "--cfg loom")
        .env_remove("CARGO_ENCODED_RUSTFLAGS")
        .output()
        .unwrap();
    let printed = String::from_utf8_lossy(&output.stdout) + String::from_utf8_lossy(&output.stderr);
    assert!(
        output.status.success() && printed.contains("4 passed"),
        "{printed}"
    );
}
