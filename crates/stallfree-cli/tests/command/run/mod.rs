//! `stallfree run` as a user meets it.

mod reports;
mod schedules;

use std::collections::BTreeSet;

use crate::support::{
    assert_quiet_on_closed_pipe, assert_refused, command, expect_exit, json, text,
};
use serde_json::{Value, json};

/// The outputs of a valid run, without the nulls.
fn numbers(document: &Value) -> Vec<u64> {
    assert_eq!(document["valid"], true, "{document}");
    document["outputs"]
        .as_array()
        .unwrap()
        .iter()
        .filter_map(Value::as_u64)
        .collect()
}

#[test]
fn the_thread_that_keeps_running_gets_its_output() {
    for seed in 0..3 {
        let model = format!("--model k-set-to-k-concurrent -n 7 -k 3 --stalled 6 --seed {seed}");
        let document = json(&format!("run renaming {model}"));
        assert_eq!(document["outputs"].as_array().unwrap().len(), 7);
        assert!(matches!(numbers(&document)[..], [1..=9]), "{document}");

        let document = json(&format!(
            "run concurrent-set-agreement {model} --wake --adversarial"
        ));
        assert_eq!(document["outputs_while_stalled"], 1);
        assert_eq!(numbers(&document).len(), 7);
        assert!(
            BTreeSet::from_iter(numbers(&document)).len() <= 3,
            "{document}"
        );
    }
}

#[test]
fn the_tower_gives_k_set_consensus_back() {
    for seed in 0..3 {
        let model = format!("--model tower -n 5 -k 2 --stalled 4 --seed {seed}");
        let document = json(&format!("run set-agreement {model}"));
        assert!(matches!(numbers(&document)[..], [0..5]), "{document}");
        let woken = numbers(&json(&format!("run set-agreement {model} --wake")));
        assert_eq!(woken.len(), 5);
        assert!(BTreeSet::from_iter(woken).len() <= 2);
    }
}

#[test]
fn bg_has_a_simulator_more_than_it_stalls_and_finishes_n_minus_t() {
    let arguments = "run resilient-set-agreement -n 6 --stalled 2 --in-windows";
    let document = json(&format!("{arguments} --model bg"));
    assert_eq!(document["threads"], 3);
    assert!(numbers(&document).len() >= 4, "{document}");
    assert_eq!(
        numbers(&json(&format!("{arguments} --model extended-bg"))).len(),
        6
    );
}

#[test]
fn the_defaults_let_a_run_finish_if_its_model_can() {
    for model in ["k-concurrent", "rk-gate"] {
        let arguments = format!("run set-agreement --model {model} -n 5 --stalled 3 --in-windows");
        let document = json(&arguments);
        assert_eq!((&document["k"], numbers(&document).len()), (&json!(4), 2));
    }
    let document = json("run concurrent-set-agreement --model extended-bg -n 5 --stalled 1");
    assert_eq!(numbers(&document).len(), 5);
}

#[test]
fn inputs_default_to_the_ids() {
    let arguments = "run set-agreement --model threads -n 3 -k 3 --adversarial";
    assert_eq!(json(arguments)["outputs"], json!([0, 1, 2]));
    assert_eq!(
        json(&format!("{arguments} --inputs 7,9,8"))["outputs"],
        json!([7, 9, 8])
    );
    let mut spaced = command(&format!("{arguments} --json"));
    let (stdout, _) = expect_exit(spaced.args(["--inputs", "7, 9, 8"]), 0);
    assert_eq!(numbers(&serde_json::from_str(&stdout).unwrap()), [7, 9, 8]);
}

#[test]
fn views_are_printed_as_maps() {
    let outputs =
        |protocol| json(&format!("run {protocol} --model bg -n 1 --inputs 5"))["outputs"].take();
    assert_eq!(outputs("immediate-snapshot"), json!([{"0": 5}]));
    assert_eq!(outputs("two-immediate-snapshots"), json!([{"0": {"0": 5}}]));
}

#[test]
fn the_text_has_history_outputs_cost_and_verdict() {
    let expected = "\
protocol set-agreement, with the scheduler os
model    threads: 1 process on 1 thread, k = 1, seed 0
history  p0 writes 0
history  p0 sees write counts [1]
history  p0 proposes 0 to object 0
history  p0 gets 0
history  p0 decides 0
output   p0: 0
cost     0 rounds, 4 steps, 0 aborts for 2 operations
note     the bound of k = 1 on decided values could not have failed, because k is the number of processes
verdict  valid, with at most 1 active at once
";
    assert_eq!(
        text("run set-agreement --model threads -n 1 --history"),
        expected
    );
}

#[test]
fn the_seeded_scheduler_replays() {
    let run = |seed| {
        let model = "--model extended-bg --selection depth-first -n 5 -k 3 --stalled 1";
        json(&format!(
            "run renaming {model} --scheduler seeded --history --seed {seed}"
        ))["history"]
            .take()
    };
    assert_eq!(run(1), run(1));
    assert_ne!(run(1), run(2));
}

#[test]
fn help_lists_protocols_and_models() {
    let help = text("run --help");
    let models = stallfree_sim::Model::ALL.iter().map(|model| model.name());
    for name in models.chain([
        "renaming",
        "interleaved-set-agreement",
        "two-immediate-snapshots",
    ]) {
        assert!(help.contains(&format!("- {name}:")), "{name}");
    }
}

#[test]
fn a_run_that_is_cut_short_exits_1_and_says_why() {
    for (arguments, cause) in [
        (
            "--model k-set-to-k-concurrent -n 7 --budget 50",
            "budget of 50 steps",
        ),
        (
            "--model k-concurrent -n 4 -k 2 --stalled 2 --in-windows",
            "frozen inside",
        ),
    ] {
        let (stdout, _) = expect_exit(&mut command(&format!("run renaming {arguments} --json")), 1);
        let document: Value = serde_json::from_str(&stdout).unwrap();
        assert_eq!(document["valid"], false);
        assert_eq!(document["finished"], false);
        assert_eq!(document["verdict"], "unfinished");
        assert!(
            document["violation"].as_str().unwrap().contains(cause),
            "{document}"
        );
    }
}

#[test]
fn waking_finishes_a_run_that_the_gate_blocked() {
    let arguments = "run renaming --model k-concurrent -n 4 -k 2 --stalled 2 --in-windows --wake";
    let document = json(arguments);
    assert_eq!(
        (numbers(&document).len(), &document["blocked"]),
        (4, &json!(true))
    );
    assert!(text(arguments).contains("blocked  2 were frozen inside the gate"));
}

#[test]
fn a_model_that_lacks_something_is_refused_with_the_reason() {
    for (arguments, cause) in [
        ("set-agreement --model bg", "k-set objects"),
        (
            "interleaved-set-agreement --model k-set-to-k-concurrent",
            "k-set objects",
        ),
        ("concurrent-set-agreement --model threads", "2-concurrent"),
        (
            "concurrent-set-agreement --model extended-bg --selection breadth-first",
            "2-concurrent",
        ),
        (
            "resilient-set-agreement --model tower",
            "waits for 4 processes, and this model may run one alone",
        ),
        (
            "resilient-set-agreement --model k-concurrent",
            "waits for 4",
        ),
        (
            "resilient-set-agreement --model threads --stalled 2",
            "waits for 4",
        ),
    ] {
        assert_refused(&format!("run {arguments} -n 5 -k 2"), cause);
    }
}

#[test]
fn absurd_arguments_are_refused() {
    for (arguments, cause) in [
        ("-n 0", "n must be from 1 to 64"),
        ("-n 65", "n must be from 1 to 64"),
        ("-n MAX", "n must be from 1 to 64"),
        ("-n MAX -k MAX --stalled MAX", "n must be from 1 to 64"),
        ("-n MAX0", "too large"),
        ("-n -1", "invalid value"),
        ("-n 3 -k 0", "k must be from 1 to n = 3"),
        ("-n 3 -k 4", "k must be from 1 to n = 3"),
        ("-n 3 --stalled 3", "one must keep running"),
        ("-n 3 --stalled MAX", "one must keep running"),
        ("-n 3 --seed -1", "invalid value"),
        ("-n 3 --seeds 0", "invalid value"),
        ("-n 3 --budget 0", "at least 1"),
        ("-n 3 --inputs 1,2,3,4", "--inputs has 4 values"),
        ("-n 3 --inputs 1,,3", "invalid value"),
        ("-n 3 --selection depth-first", "only extended-bg"),
        ("", "-n <N>"),
    ] {
        let arguments = arguments.replace("MAX", &usize::MAX.to_string());
        for model in ["threads", "bg", "k-machines", "rk", "tower"] {
            assert_refused(
                &format!("run resilient-set-agreement --model {model} {arguments}"),
                cause,
            );
        }
    }
    assert_refused(
        "run renaming --model bg -n 5 -k 2 --stalled 2",
        "k = 2 threads",
    );
    assert_refused("run renaming --model tower -n 33", "at most 32");
    assert_refused("run paxos --model bg -n 3", "renaming");
    assert_refused("run renaming --model lamport -n 3", "extended-bg");
}

#[test]
fn a_closed_pipe_ends_it_quietly() {
    assert_quiet_on_closed_pipe("run renaming --model bg -n 5 --history");
}
