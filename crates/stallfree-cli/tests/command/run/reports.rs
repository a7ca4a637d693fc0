//! What `stallfree run` says about a run: warnings, notes, and how to repeat a failure.

use serde_json::{Value, json};

use crate::support::{command, expect_exit, json};

#[test]
fn a_flag_with_no_effect_gets_a_warning_and_no_other_does() {
    for (arguments, warning) in [
        (
            "renaming --model bg --adversarial",
            "--adversarial has no effect, because bg uses no",
        ),
        (
            "set-agreement --model rk-gate --adversarial",
            "no real k-set object",
        ),
        (
            "renaming --model threads --adversarial",
            "proposes to no k-set object",
        ),
        (
            "set-agreement --model threads -k 1 --adversarial",
            "no choice of answer",
        ),
        (
            "renaming --model rk --scheduler os",
            "--scheduler has no effect",
        ),
        (
            "renaming --model threads --wake",
            "--wake has no effect, because nobody",
        ),
        (
            "renaming --model bg --in-windows",
            "--in-windows has no effect",
        ),
        (
            "renaming --model bg --selection breadth-first",
            "--selection has no effect",
        ),
        (
            "renaming --model bg --contention mutual",
            "--contention has no effect",
        ),
        (
            "renaming --model rk --contention same-carrier",
            "the same R_k",
        ),
        ("renaming --model threads -k 2", "-k has no effect"),
        (
            "renaming --model threads --scheduler round-robin --seed 1",
            "--seed has no effect",
        ),
        (
            "renaming --model threads --scheduler round-robin --seeds 2",
            "--seeds has no effect",
        ),
        (
            "renaming --model k-machines -k 2 --adversarial --stalled 1 --wake --in-windows",
            "",
        ),
        (
            "renaming --model extended-bg --selection depth-first --scheduler round-robin --seed 1",
            "",
        ),
        ("set-agreement --model rk --contention mutual --seed 1", ""),
    ] {
        let (_, stderr) = expect_exit(&mut command(&format!("run {arguments} -n 3")), 0);
        let warnings = usize::from(!warning.is_empty());
        assert!(
            stderr.contains(warning) && stderr.lines().count() == warnings,
            "{arguments}: {stderr}"
        );
    }
}

#[test]
fn a_bound_that_could_not_have_failed_is_noted() {
    for (arguments, reason) in [
        ("set-agreement -k 3", Some("k is the number of processes")),
        (
            "set-agreement --inputs 5,6,5",
            Some("no more different inputs"),
        ),
        (
            "set-agreement --stalled 1",
            Some("no more processes than that decided"),
        ),
        ("renaming --stalled 2", Some("at most one process decided")),
        ("set-agreement --stalled 1 --wake", None),
        ("renaming", None),
    ] {
        let document = json(&format!("run {arguments} --model threads -n 3"));
        match (document["vacuous"].as_str(), reason) {
            (Some(note), Some(reason)) => assert!(note.contains(reason), "{note}"),
            (note, reason) => assert_eq!(note, reason, "{arguments}"),
        }
    }
}

#[test]
fn seeds_stop_at_the_first_failure_and_the_printed_command_repeats_it() {
    let all_valid = json("run renaming --model bg -n 3 --seed 5 --seeds 20");
    let keys = ["protocol", "scheduler", "seeds", "seed", "repeat"];
    let found = Value::from_iter(keys.map(|key| all_valid[key].clone()));
    assert_eq!(found, json!(["renaming", "seeded", 20, 24, null]));

    let failure = |arguments: &str| -> Value {
        let (stdout, _) = expect_exit(&mut command(&format!("{arguments} --history --json")), 1);
        serde_json::from_str(&stdout).unwrap()
    };
    let blocks = "run set-agreement --model k-concurrent -n 4 -k 2 --stalled 2 --inputs 4,3,2,1";
    let mut first = failure(&format!("{blocks} --adversarial --seeds 1000"));
    let tried = first["seeds"].as_u64().unwrap();
    assert_eq!(first["seed"], tried - 1);
    let before = json(&format!("{blocks} --adversarial --seeds {}", tried - 1));
    assert_eq!(before["valid"], true);
    let repeat = first["repeat"].as_str().unwrap();
    let again = failure(repeat.strip_prefix("stallfree ").unwrap());
    first["seeds"] = json!(1);
    assert_eq!(again, first);

    let (stdout, _) = expect_exit(&mut command(&format!("{blocks} --in-windows")), 1);
    assert!(
        stdout.contains("repeat   OS threads will not repeat"),
        "{stdout}"
    );
}
