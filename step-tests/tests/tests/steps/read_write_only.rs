//! Objects of the read/write model make no read-modify-write once their handles are claimed.

use std::cell::RefCell;
use std::rc::Rc;

use stallfree::{
    CasSetConsensus, ImmediateSnapshot, IteratedImmediateSnapshot, Propose, Rounds, SetConsensus,
    hooks,
};

use crate::harness::{Coverage, freeze_at_every_step, letter};
use crate::{agreement, one_shot};

/// The most read-modify-writes that one of `operations` made, in any schedule.
fn most_read_modify_writes(coverage: &Coverage, operations: &[&str]) -> usize {
    let traces = operations.iter().flat_map(|name| coverage.traces(name));
    let counts = traces.map(|trace| trace.matches('X').count());
    counts.max().expect("the operations ran")
}

#[test]
fn immediate_snapshot_makes_none() {
    let coverage = freeze_at_every_step(8, one_shot::immediate_snapshot(3));
    assert_eq!(most_read_modify_writes(&coverage, &["propose"]), 0);
}

#[test]
fn commit_adopt_makes_none() {
    let coverage = freeze_at_every_step(8, one_shot::commit_adopt(b"aab"));
    coverage.assert_noted(&["commit", "keep", "adopt"]);
    assert_eq!(most_read_modify_writes(&coverage, &["propose"]), 0);
}

#[test]
fn safe_agreement_makes_none() {
    let coverage = freeze_at_every_step(8, agreement::safe(3));
    let operations = ["propose", "resolve"];
    assert_eq!(most_read_modify_writes(&coverage, &operations), 0);
}

#[test]
fn extended_agreement_makes_none() {
    let coverage = freeze_at_every_step(64, agreement::extended(&["r!", "aar", "ara"]));
    coverage.assert_noted(&["Abort(Retry)", "Resolve(Retry)"]);
    let operations = ["propose", "resolve", "abort"];
    assert_eq!(most_read_modify_writes(&coverage, &operations), 0);
}

#[test]
fn simultaneous_consensus_makes_only_that_of_its_set_object() {
    let scenario = one_shot::simultaneous(|| CasSetConsensus::new(3, 2), 4, 3);
    let coverage = freeze_at_every_step(8, scenario);
    assert_eq!(most_read_modify_writes(&coverage, &["propose"]), 1);
}

#[test]
fn an_iterated_round_makes_them_only_before_its_immediate_snapshot() {
    let trace = Rc::new(RefCell::new(String::new()));
    let sink = Rc::clone(&trace);
    let mut handles = IteratedImmediateSnapshot::new(3);
    hooks::set(move |access| sink.borrow_mut().push(letter(access)));
    for _round in 0..5 {
        let one_shot = ImmediateSnapshot::new(3);
        for handle in &mut handles {
            let proposer = one_shot.claim(handle.process()).unwrap();
            trace.take();
            let view = proposer.propose(());
            let steps = trace.take();
            assert_eq!(handle.propose(()).unwrap(), view);
            assert!(trace.take().ends_with(&steps) && !steps.contains('X'));
        }
    }
    hooks::clear();
}

#[test]
fn the_count_sees_swaps_exchanges_and_additions() {
    let trace = Rc::new(RefCell::new(String::new()));
    let sink = Rc::clone(&trace);
    let (consensus, rounds) = (CasSetConsensus::new(2, 1), Rounds::new(|_| ()));
    hooks::set(move |access| sink.borrow_mut().push(letter(access)));

    let proposer = consensus.claim(0).unwrap();
    assert_eq!(trace.take(), "X");
    proposer.propose(7);
    assert_eq!(trace.take(), "LSX");
    drop(rounds.clone());
    assert_eq!(trace.take(), "XX");
    hooks::clear();
}

#[test]
fn the_hook_sees_every_atomic_since_only_the_shim_names_them() {
    let source =
        std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("../../crates/stallfree/src");
    let (mut paths, mut files) = (vec![source], 0);
    while let Some(path) = paths.pop() {
        if path.is_file() {
            let text = std::fs::read_to_string(&path).unwrap();
            let is_code = |line: &&str| !line.trim_start().starts_with("//");
            let code: String = text.lines().filter(is_code).collect();
            for name in [
                "sync::atomic",
                "atomic::",
                "arc_swap",
                "Mutex",
                "RwLock",
                "Once<",
                "OnceLock",
            ] {
                assert!(!code.contains(name), "{} uses {name}", path.display());
            }
            files += 1;
        } else if !path.ends_with("sync") {
            paths.extend(path.read_dir().unwrap().map(|entry| entry.unwrap().path()));
        }
    }
    assert!(files > 20);
}
