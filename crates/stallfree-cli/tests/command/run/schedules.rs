//! `stallfree run` with schedule files: following, saving and refusing them.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::{Value, json};

use crate::support::{assert_refused, command, expect_exit, scratch};

const AGREEMENT: &str = "set-agreement --model rk -n 4 -k 2";

fn file(name: &str, contents: impl AsRef<[u8]>) -> PathBuf {
    let path = scratch(name);
    fs::write(&path, contents).unwrap();
    path
}

/// `run`, with a flag that takes `path` at the end of `arguments`.
fn run(arguments: &str, path: &Path) -> Command {
    let mut command = command(&format!("run --json {arguments}"));
    command.arg(path);
    command
}

#[track_caller]
fn document(mut command: Command, code: i32) -> Value {
    serde_json::from_str(&expect_exit(&mut command, code).0).unwrap()
}

#[track_caller]
fn refusal(mut command: Command) -> String {
    let (stdout, stderr) = expect_exit(&mut command, 2);
    assert_eq!(stdout, "");
    stderr
}

#[test]
fn the_schedule_chooses_the_winner_in_any_encoding() {
    let text = "\u{feff}# Two goes first.\r\n\r\n 2 | 0|1|3 / 2|0|1|3  # for ever\r\n";
    let utf16: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for (contents, winner) in [
        (&b"3|2|1|0 / 3|2|1|0"[..], 3),
        (text.as_bytes(), 2),
        (&utf16, 2),
    ] {
        let path = file("winner.txt", contents);
        let arguments = "set-agreement --model rk -n 4 -k 1 --schedule";
        let mut piped = run(arguments, Path::new("-"));
        piped.stdin(File::open(&path).unwrap());
        for command in [run(arguments, &path), piped] {
            assert_eq!(document(command, 0)["outputs"], json!(vec![winner; 4]));
        }
    }
}

#[test]
fn same_carrier_gets_three_values_from_a_2_set_object_and_the_saved_run_does_again() {
    let typed = file("same-carrier.txt", "0|2,3|1 / 2,3|1|0\n");
    let saved = scratch("same-carrier-saved.txt");
    let arguments = format!("{AGREEMENT} --contention same-carrier --schedule");
    let mut saving = run(&arguments, &typed);
    saving.arg("--save-schedule").arg(&saved);
    for command in [saving, run(&arguments, &saved)] {
        let document = document(command, 1);
        assert_eq!(document["outputs"], json!([1, 1, 2, 3]));
        assert_eq!(document["valid"], false);
    }
    let error = refusal(run(&format!("{AGREEMENT} --schedule"), &typed));
    assert!(error.contains("line 1: outside R_2"), "{error}");
    let error = refusal(run(&format!("{AGREEMENT} --schedule"), &saved));
    assert!(error.contains("saved with --contention same"), "{error}");

    let mut piped = run(&arguments, Path::new("-"));
    let (_, stderr) = expect_exit(piped.stdin(File::open(&typed).unwrap()), 1);
    assert!(stderr.contains("the same standard input"), "{stderr}");
}

#[test]
fn a_schedule_saved_by_any_model_replays_in_rk() {
    let path = scratch("replayed.txt");
    for model in ["rk", "rk-gate", "tower"] {
        for seed in 0..2 {
            let protocol = "interleaved-set-agreement -n 4 -k 3";
            let saving = format!("{protocol} --model {model} --seed {seed} --save-schedule");
            let original = document(run(&saving, &path), 0);
            let following = format!("{protocol} --model rk --seed 99 --schedule");
            let replay = document(run(&following, &path), 0);
            assert_eq!(replay["outputs"], original["outputs"], "{model}");
            assert_eq!(replay["rounds"], original["rounds"], "{model}");
        }
    }
}

#[test]
fn a_bad_file_is_refused_with_its_name_line_and_cause() {
    for (contents, cause) in [
        ("# one\n0|1|2 / 0|1|2|3", "line 2: process 3 is missing"),
        ("\n\n0|1|2|3 / 0,0|1|2|3", "line 3: process 0 is repeated"),
        (
            "0|1|2|3 / 0|1|2|3\n0,1,2|3 / 0,1,2|3",
            "line 2: outside R_2",
        ),
        ("0|1|2|3", "line 1: expected 2 partitions"),
        ("# nothing", "the schedule has no facet"),
        ("PK\u{3}\u{4}\0\0", "the schedule is not UTF-8 or UTF-16"),
    ] {
        let path = file("bad.txt", contents);
        let error = refusal(run(&format!("{AGREEMENT} --schedule"), &path));
        assert!(error.contains(&format!("bad.txt: {cause}")), "{error}");
    }
    for path in [scratch("absent.txt"), scratch("")] {
        let error = refusal(run(&format!("{AGREEMENT} --schedule"), &path));
        assert!(error.contains(path.to_str().unwrap()), "{error}");
    }
}

#[test]
fn a_refused_run_saves_nothing_and_loses_nothing() {
    let (kept, absent) = (file("kept.txt", "kept"), scratch("never-made.txt"));
    for path in [&kept, &absent] {
        for (arguments, cause) in [
            ("renaming --model bg -n 3", "have a schedule to save"),
            ("renaming --model rk -n 3 -k 4", "k must be"),
        ] {
            let error = refusal(run(&format!("{arguments} --save-schedule"), path));
            assert!(error.contains(cause), "{error}");
        }
    }
    assert_eq!(fs::read_to_string(kept).unwrap(), "kept");
    assert!(!absent.exists());
    for path in [scratch("absent/s.txt"), scratch("")] {
        let error = refusal(run(&format!("{AGREEMENT} --save-schedule"), &path));
        assert!(error.contains("cannot write"), "{error}");
    }
}

#[test]
fn only_the_adversary_takes_a_schedule_or_a_contention() {
    for (arguments, cause) in [
        ("tower -n 3 --schedule s.txt", "only rk follows"),
        ("rk-gate -n 3 --contention same-carrier", "only rk has"),
        ("rk -n 65 --schedule s.txt", "n must be from 1 to 64"),
    ] {
        assert_refused(&format!("run renaming --model {arguments}"), cause);
    }
}

/// The files were saved by version 0.1.0, and the outputs are those of its replays with `-k`.
#[test]
fn a_released_schedule_gives_the_same_outputs_and_its_header_gives_k() {
    let saved = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/saved-0.1");
    for (name, protocol, k, outputs) in [
        ("gate.txt", "set-agreement", 3, json!([1, 1, 2, 1])),
        ("tower.txt", "renaming", 2, json!([3, 1, 2, 4])),
        (
            "adversary.txt",
            "interleaved-set-agreement",
            3,
            json!([[3, 1, 3], [3, 1, 3], [3, 1, 3], [3, 1, 3]]),
        ),
    ] {
        for flag in [String::new(), format!("-k {k}")] {
            let arguments = format!("{protocol} --model rk -n 4 {flag} --schedule");
            let (stdout, stderr) = expect_exit(&mut run(&arguments, &saved.join(name)), 0);
            let replay: Value = serde_json::from_str(&stdout).unwrap();
            assert_eq!((&replay["outputs"], &replay["k"]), (&outputs, &json!(k)));
            assert_eq!(stderr, "");
        }
    }
    let mut other_k = run(
        "renaming --model rk -n 4 -k 3 --schedule",
        &saved.join("tower.txt"),
    );
    let (_, stderr) = expect_exit(&mut other_k, 0);
    assert!(
        stderr.contains("warning: -k is 3, but the schedule was saved with k = 2"),
        "{stderr}"
    );
}

#[test]
fn a_dash_saves_the_schedule_to_standard_output() {
    let (stdout, stderr) = expect_exit(
        &mut command(&format!("run {AGREEMENT} --save-schedule -")),
        0,
    );
    assert!(
        stdout.starts_with("# A schedule of R_2 for n = 4"),
        "{stdout}"
    );
    assert!(!stdout.contains("verdict") && stderr.contains("verdict  valid"));
    assert!(!Path::new("-").exists());
}

#[test]
fn a_run_that_is_wrong_and_cut_short_is_labelled_wrong() {
    let path = file("wrong and short.txt", "0|2,3|1 / 2,3|1|0\n");
    let arguments = format!("run {AGREEMENT} --contention same-carrier --budget 15 --schedule");
    let (stdout, _) = expect_exit(command(&arguments).arg(&path), 1);
    assert!(
        stdout.contains("verdict  VIOLATION: k-set object 0"),
        "{stdout}"
    );
    assert!(
        stdout.contains("wrong and short.txt' --contention"),
        "{stdout}"
    );
    let document = document(run(arguments.strip_prefix("run ").unwrap(), &path), 1);
    assert_eq!(
        (&document["verdict"], &document["finished"]),
        (&json!("violation"), &json!(false))
    );
    assert_eq!(document["scheduler"], "adversary");
}
