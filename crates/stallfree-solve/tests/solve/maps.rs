//! The checker, saved maps and pictures. The map in `files` has version 1, and must keep opening.

use serde_json::Value;
use stallfree_solve::Model::{Rk, TResilient, WaitFree};
use stallfree_solve::{Error, Map, Model, Search, Task};

const SAVED: &str = include_str!("files/consensus.json");

pub(crate) fn find(task: &Task, model: Model, rounds: usize) -> Map {
    let outcome = Search::new(task, model).rounds(rounds).unwrap();
    outcome.map().unwrap().clone()
}

/// The map after a change to its JSON.
pub(crate) fn edited(map: &Map, change: impl FnOnce(&mut Value)) -> Map {
    let mut json = serde_json::from_str(&map.to_string()).unwrap();
    change(&mut json);
    Map::read(json.to_string().as_bytes()).unwrap()
}

#[track_caller]
fn assert_wrong(map: &Map, task: &Task, cause: &str) {
    let error = map.check(task).unwrap_err();
    assert!(
        matches!(error, Error::WrongMap { .. }) && error.to_string().contains(cause),
        "{error}"
    );
}

#[test]
fn a_map_of_version_1_opens_and_is_still_written_so() {
    let task = Task::set_agreement_over(2, 1, 2).unwrap();
    let map = Map::read(SAVED.as_bytes()).unwrap();
    assert_eq!(
        (map.model(), map.rounds(), map.processes(), map.vertices()),
        (Rk { k: 1 }, 1, 2, 12)
    );
    assert_eq!(map.decision("1 0", "0:0 1:0,1 / 1:0,1"), Some("1"));
    assert_eq!(map.check(&task).unwrap(), 8);
    assert_eq!(find(&task, Rk { k: 1 }, 1), map);
    assert!(map.to_string().lines().eq(SAVED.lines()));
    let marked = format!("\u{feff}{SAVED}");
    let utf16 = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [utf16, marked.into_bytes()] {
        assert_eq!(Map::read(&bytes[..]).unwrap(), map);
    }
}

#[test]
fn a_map_of_each_model_is_read_back_as_it_was() {
    let task = Task::commit_adopt(2).unwrap();
    for (model, name) in [
        (WaitFree, r#""wait-free""#),
        (TResilient { t: 0 }, r#""t-resilient""#),
    ] {
        let map = find(&task, model, 2);
        assert!(map.to_string().contains(name));
        assert_eq!(Map::read(map.to_string().as_bytes()).unwrap(), map);
    }
}

#[test]
fn a_file_that_is_no_such_map_is_refused() {
    let task = Task::set_agreement_over(2, 1, 2).unwrap();
    for (text, cause) in [
        (SAVED[..100].to_owned(), "not a saved map"),
        (SAVED.replace("stallfree-map", "other"), "its format is not"),
        (
            r#"{"format": "stallfree-map", "version": 2}"#.to_owned(),
            "has version 2",
        ),
        (
            SAVED.replace(r#""rk""#, r#""other""#),
            "and not one of wait-free, rk",
        ),
        (
            SAVED.replace(r#""rk""#, "null"),
            r#"in "model": invalid type: null, expected a string at line 6"#,
        ),
        (
            SAVED.replace(r#""k": 1"#, r#""k": "1""#),
            r#"in "k": invalid type"#,
        ),
        (
            SAVED.replace(r#""k": 1"#, r#""k": null"#),
            "needs a number as `k`",
        ),
        (
            SAVED.replace(r#""rounds": 1"#, r#""rounds": -1"#),
            r#"in "rounds": invalid value"#,
        ),
        (
            SAVED.replace(r#""k": 1"#, r#""k": 1, "k": 1"#),
            "duplicate field `k`",
        ),
        (
            SAVED.replace(r#""- 1""#, r#""- 0""#),
            r#"the key "- 0" stands twice"#,
        ),
        (
            SAVED.replace("0:0,1 1:1 / 0:0,1", "0:0 1:0,1 / 1:0,1"),
            r#"the key "0:0 1:0,1 / 1:0,1" stands twice"#,
        ),
        (SAVED.replace(r#""k": 1"#, r#""k": 0"#), "k must be"),
        (
            SAVED.replace(r#""rounds": 1"#, r#""rounds": 4000000000"#),
            "too many",
        ),
        (
            SAVED.replace(r#""processes": 2"#, r#""processes": 99"#),
            "for 99 processes",
        ),
    ] {
        let error = Map::read(text.as_bytes())
            .and_then(|map| map.check(&task))
            .unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
}

#[test]
fn keys_that_are_no_vertex_are_named_and_not_counted() {
    let task = Task::set_agreement_over(2, 1, 2).unwrap();
    let map = Map::read(SAVED.as_bytes()).unwrap();
    assert_eq!(map.coverage(&task).unwrap().first_unused, None);
    let padded = edited(&map, |json| {
        json["decisions"]["- 0"]["0:0 / 0:0"] = "0".into();
        json["decisions"]["0 1"]["nonsense"] = "0".into();
        json["decisions"]["7 7"]["0:0 1:0,1 / 1:0,1"] = "0".into();
    });
    let coverage = padded.coverage(&task).unwrap();
    assert_eq!((padded.vertices(), coverage.vertices), (15, 12));
    assert_eq!(
        coverage.first_unused,
        Some(("- 0".into(), "0:0 / 0:0".into()))
    );

    let smaller = map.coverage(&Task::set_agreement(2, 1).unwrap()).unwrap();
    assert_eq!((smaller.vertices, smaller.facets), (4, 2));
}

/// Nine steps between the corners leave no slack, so every decision is forced.
#[test]
fn the_checker_notices_any_one_changed_decision() {
    let task = Task::approximate(2, 9).unwrap();
    let map = find(&task, WaitFree, 2);
    let json: Value = serde_json::from_str(&map.to_string()).unwrap();
    let mut changes = 0;
    for (inputs, by_history) in json["decisions"].as_object().unwrap() {
        for (history, decision) in by_history.as_object().unwrap() {
            let other = if decision == "1" { "0" } else { "1" };
            let wrong = edited(&map, |json| {
                json["decisions"][inputs][history] = other.into()
            });
            assert_wrong(&wrong, &task, "do not allow");
            changes += 1;
        }
    }
    assert_eq!(changes, 36);
}

#[test]
fn the_checker_holds_each_simplex_to_its_own_carrier() {
    // Every facet allows the constant 0, but process 1 alone does not.
    let task = Task::set_agreement(2, 1).unwrap();
    let constant = edited(&find(&task, Rk { k: 1 }, 1), |json| {
        let by_inputs = json["decisions"].as_object_mut().unwrap().values_mut();
        let decisions =
            by_inputs.flat_map(|by_history| by_history.as_object_mut().unwrap().values_mut());
        decisions.for_each(|decision| *decision = "0".into());
    });
    assert_wrong(
        &constant,
        &task,
        "the inputs `- 1` do not allow the outputs `- 0`",
    );
}

#[test]
fn the_checker_needs_an_output_for_every_run_of_the_model() {
    let task = Task::set_agreement(3, 2).unwrap();
    let map = find(&task, Rk { k: 2 }, 1);
    assert_wrong(
        &edited(&map, |json| json["k"] = 3.into()),
        &task,
        "has no decision",
    );
    let strange = edited(&map, |json| {
        json["decisions"]["0 - -"]["0:0 / 0:0"] = "7".into()
    });
    assert_wrong(&strange, &task, "which is no output");
    assert_wrong(&map, &Task::set_agreement(3, 1).unwrap(), "do not allow");
}

#[test]
fn the_checker_notices_a_map_that_looks_at_ids() {
    let by_id = Task::new("own id", [vec!['x'; 2]], 0..2, |answers| {
        answers
            .iter()
            .all(|answer| *answer.output == answer.process)
    });
    let map = find(&by_id.unwrap(), WaitFree, 1);
    assert_wrong(
        &map,
        &Task::weak_symmetry_breaking(2).unwrap(),
        "differ only in their ids",
    );
}

#[test]
fn the_checker_lists_as_many_runs_as_the_search() {
    let task = Task::set_agreement(4, 4).unwrap();
    for (model, facets) in [
        (Rk { k: 1 }, 24),
        (Rk { k: 2 }, 858),
        (TResilient { t: 1 }, 3851),
    ] {
        assert_eq!(find(&task, model, 1).check(&task).unwrap(), facets);
    }
}

#[test]
fn a_picture_shows_the_decisions_on_one_input_vector_and_keeps_text_as_text() {
    let inputs = [vec!["<a>"; 3], vec!["<a>", "b&", "b&"]];
    let task = Task::new("<script>", inputs, ["<a>", "b&"], |answers| {
        answers.iter().all(|answer| answer.input == answer.output)
    });
    let task = task.unwrap();
    let map = find(&task, WaitFree, 1);
    let decisions = |svg: &str| [">&lt;a&gt;<", ">b&amp;<"].map(|label| svg.contains(label));
    let varied = map.picture(&task, None).unwrap();
    assert!(varied.contains("&lt;script&gt;") && !varied.contains("<script>"));
    assert_eq!(decisions(&varied), [true, true]);
    assert_eq!(
        decisions(&map.picture(&task, Some(&["<a>"; 3])).unwrap()),
        [true, false]
    );
    assert!(map.picture(&task, Some(&["b&"; 3])).is_err());
    assert!(Task::commit_adopt(2).unwrap().check_drawable(None).is_err());
}
