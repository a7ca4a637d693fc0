//! `stallfree solve`. The verdicts themselves are tested in `stallfree-solve`.

mod support;

use std::fs;

use serde_json::{Value, json};

use crate::support::{assert_refused, command, expect_exit, json, scratch, text};

const CONSENSUS: &str = "a - -> a -\n- b -> - b\na b -> a a | b b\n";

fn sizes(report: &Value) -> Value {
    ["verdict", "rounds", "vertices", "facets"]
        .iter()
        .map(|&key| report[key].clone())
        .collect()
}

#[test]
fn a_map_is_found_run_and_drawn() {
    let mut solve = command("solve set-agreement:2 -n 3 --model rk -k 2 --run 20 --json --svg -");
    let (svg, report) = expect_exit(&mut solve, 0);
    let report: Value = serde_json::from_str(&report).unwrap();
    assert_eq!(sizes(&report), json!(["solvable", 1, 72, 72]));
    assert_eq!(
        (&report["runs"], &report["violations"]),
        (&json!(20), &json!(0))
    );
    assert!(svg.starts_with("<svg") && svg.contains("set-agreement:2"));
}

#[test]
fn each_task_and_model_has_its_name() {
    for (arguments, expected) in [
        (
            "set-agreement:1 --values 2 -n 3 --model rk -k 2 --rounds 1",
            json!(["no-map", 1, 462, 576]),
        ),
        (
            "set-agreement:2 -n 3 --model t-resilient -t 1",
            json!(["solvable", 1, 96, 142]),
        ),
        (
            "approximate:9 -n 2 --model wait-free",
            json!(["solvable", 2, 36, 36]),
        ),
        ("renaming:1,3,5", json!(["solvable", 2, 99, 169])),
        ("commit-adopt -n 2", json!(["solvable", 1, 12, 12])),
        ("test-and-set -n 2 --rounds 2", json!(["no-map", 2, 10, 9])),
        (
            "weak-symmetry-breaking -n 3 --rounds 1",
            json!(["no-map", 1, 12, 13]),
        ),
    ] {
        assert_eq!(
            sizes(&json(&format!("solve {arguments}"))),
            expected,
            "{arguments}"
        );
    }
}

#[test]
fn a_refutation_names_its_argument_and_its_rounds() {
    let arguments = "solve set-agreement:2 -n 3 --rounds 2";
    let report = text(arguments);
    assert!(report.contains("no-map: by Sperner's lemma") && report.contains("for 2 rounds only"));
    assert_eq!(json(arguments)["argument"], "sperner");
    assert!(text("solve weak-symmetry-breaking -n 1").contains("up to 12 rounds only"));
}

#[test]
fn out_of_time_is_unknown_and_writes_nothing() {
    let path = scratch("solve-kept.json");
    fs::write(&path, "kept").unwrap();
    let mut solve = command("solve commit-adopt -n 4 --rounds 2 --seconds 0.001 --json --save");
    let (report, warning) = expect_exit(solve.arg(&path), 1);
    assert_eq!(
        serde_json::from_str::<Value>(&report).unwrap()["verdict"],
        "unknown"
    );
    assert!(warning.contains("no map to save"));
    assert_eq!(fs::read_to_string(&path).unwrap(), "kept");
}

#[test]
fn a_task_file_is_solved_and_its_saved_map_is_checked() {
    let (task, map) = (
        scratch("solve-consensus.task"),
        scratch("solve-consensus.json"),
    );
    fs::write(&task, CONSENSUS).unwrap();
    let solve = |flags: &str, path, code| {
        expect_exit(
            command("solve").arg(&task).args(flags.split(' ')).arg(path),
            code,
        )
    };
    assert!(
        solve("--model rk -k 1 --save", &map, 0)
            .0
            .contains("solvable")
    );
    assert!(solve("--run 5 --map", &map, 0).0.contains("violations  0"));
    assert!(solve("--save", &task, 2).1.contains("would be overwritten"));

    fs::write(
        &map,
        fs::read_to_string(&map)
            .unwrap()
            .replace(r#": "b""#, r#": "a""#),
    )
    .unwrap();
    assert!(
        solve("--map", &map, 1)
            .0
            .contains("do not allow the outputs `- a`")
    );
    fs::write(&task, CONSENSUS.replace("b b", "b")).unwrap();
    assert!(
        solve("--map", &map, 2)
            .1
            .contains("solve-consensus.task: line 3: expected 2 outputs")
    );
}

#[test]
fn what_cannot_be_done_is_refused_before_any_search() {
    for (arguments, cause) in [
        ("consensus -n 2", "the tasks that ship are set-agreement:J"),
        ("set-agreement -n 2", "as in set-agreement:2"),
        ("set-agreement:two -n 2", "found \"two\""),
        ("test-and-set:2 -n 2", "takes no parameter"),
        ("test-and-set", "needs -n"),
        ("renaming:1,3 -n 3", "a task for 2 processes"),
        (
            "commit-adopt -n 2 --values 3",
            "--values is for set-agreement",
        ),
        ("commit-adopt -n 2 -k 1", "-k is for --model rk"),
        ("commit-adopt -n 2 --model t-resilient", "needs -t"),
        ("commit-adopt -n 64", "from 1 to 7 processes"),
        ("commit-adopt -n 4 --rounds 3", "too large"),
        ("commit-adopt -n 2 --seconds nan", "seconds above 0"),
        ("commit-adopt -n 2 --svg -", "n = 3"),
        (
            "commit-adopt -n 3 --svg - --inputs 0,1,2",
            "not an input vector",
        ),
        ("commit-adopt -n 3 --svg - --save -", "two outputs"),
    ] {
        assert_refused(&format!("solve {arguments}"), cause);
    }
}
