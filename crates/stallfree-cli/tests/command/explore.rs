//! `stallfree explore`.

use std::fs;

use crate::support::{assert_refused, command, expect_exit, json, scratch, text};
use serde_json::Value;

const STARVING: &str = "explore resilient-set-agreement --model threads -n 3 -k 2 --stalled 2";

fn failing_json(arguments: &str) -> Value {
    let (stdout, _) = expect_exit(command(arguments).arg("--json"), 1);
    serde_json::from_str(&stdout).unwrap()
}

#[test]
fn a_valid_protocol_has_its_counts_reported() {
    let arguments = "explore immediate-snapshot --model threads -n 3 --stalled 2";
    let found = json(arguments);
    assert_eq!(
        (&found["verdict"], &found["valid"]),
        (&"valid".into(), &true.into())
    );
    assert_eq!(
        (&found["outcomes"], &found["most_steps"]),
        (&13.into(), &6.into())
    );
    assert!(text(arguments).contains(&format!("all {} states", found["states"])));
    let overlapping = json("explore set-agreement --model threads -n 3 --overlapping");
    assert_eq!(overlapping["outcomes"], 21);
}

#[test]
fn a_bound_that_could_not_have_failed_is_pointed_out() {
    let arguments = "explore set-agreement --model threads -n 3";
    assert_eq!(json(arguments)["vacuous"], Value::Null);
    for rest in ["-k 3", "--inputs 5,5,6"] {
        assert!(text(&format!("{arguments} {rest}")).contains("could not have failed"));
    }
}

#[test]
fn a_counterexample_is_printed_and_drawn() {
    let found = failing_json("explore concurrent-set-agreement --model threads -n 3 -k 2");
    assert_eq!(found["counterexample"]["failure"], "safety");
    assert_eq!(found["counterexample"]["length"], 12);
    assert_eq!(
        failing_json(STARVING)["counterexample"]["cycle"][0]["text"],
        "sees [0, _, _]"
    );

    let path = scratch("starving.svg");
    let (stdout, _) = expect_exit(command(STARVING).arg("--svg").arg(&path), 1);
    assert!(
        stdout.contains("for ever:\n   2  p0 sees [0, _, _]\n"),
        "{stdout}"
    );
    let (piped, _) = expect_exit(command(STARVING).args(["--svg", "-"]), 1);
    assert!(piped.starts_with("<svg") && piped == fs::read_to_string(path).unwrap());
}

#[test]
fn the_facets_of_a_counterexample_are_saved_as_a_schedule() {
    let arguments = "explore resilient-set-agreement --model rk -n 2 -k 1 --save-schedule -";
    let (schedule, report) = expect_exit(&mut command(arguments), 1);
    assert!(schedule.ends_with("\n0|1 / 0|1\n"), "{schedule}");
    assert!(report.contains("round 1: 0|1 / 0|1"), "{report}");
}

#[test]
fn a_search_that_meets_a_limit_is_cut_short() {
    for (flag, limit) in [
        ("--max-states 50", "50 states"),
        ("--max-memory 1", "1 MiB"),
        ("--seconds 0.01", "10ms"),
    ] {
        let found = failing_json(&format!("explore renaming --model threads -n 8 {flag}"));
        assert_eq!(
            (&found["verdict"], &found["valid"]),
            (&"cut-short".into(), &false.into())
        );
        assert!(found["cut_short"].as_str().unwrap().contains(limit));
    }
}

#[test]
fn bad_requests_are_refused() {
    for (rest, cause) in [
        ("--model tower -n 3", "explore rk"),
        ("--model threads -n 0", "n must be"),
        ("--model threads -n 3 --seconds -1", "above 0"),
        ("--model threads -n 3 --max-memory 99999", "16384"),
        ("--model threads -n 3 --save-schedule -", "only rk"),
        (
            "--model threads -n 3 --svg no/such/place.svg",
            "cannot write",
        ),
    ] {
        assert_refused(&format!("explore renaming {rest}"), cause);
    }
}

#[test]
fn the_limit_of_memory_covers_the_listing_of_the_facets() {
    let mut explore = command("explore set-agreement --model rk -n 9 -k 1 --max-memory 20");
    let (report, _) = expect_exit(&mut explore, 1);
    assert!(
        report.contains("search   0 states") && report.contains("20 MiB of memory"),
        "{report}"
    );
}

#[test]
fn a_count_of_one_is_singular() {
    let mut explore = command("explore set-agreement --model threads -n 2 --max-states 1");
    assert!(
        expect_exit(&mut explore, 1)
            .0
            .contains("the limit of 1 state\n")
    );
}
