//! Partial outputs, panics, limits, refusals, and how a counterexample is shown.

use std::collections::HashSet;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use stallfree_sim::explore::{Counterexample, Explorer, Failure, Limit};
use stallfree_sim::{Action, MAX_SET_OBJECTS, Model, Options, Selection, explore, run};

use crate::scripted::Script;

const MODELS: [Model; 3] = [Model::Threads, Model::KConcurrent, Model::Rk];
const NAMES: [&str; 3] = ["a", "b", "c"];

/// Writes twice, and decides all that it saw.
const TWO_WRITES: Script = Script {
    action: |process, done, heard| match done {
        2 => Action::Decide(heard.to_vec()),
        _ => Action::Write(vec![NAMES[process]; done + 1]),
    },
    allows: |_, _| true,
};

/// Proposes its name, and decides the answer.
const PROPOSES: Script = Script {
    action: |process, done, heard| match done {
        0 => Action::Propose {
            object: 0,
            value: vec![NAMES[process]],
        },
        _ => Action::Decide(heard.to_vec()),
    },
    ..TWO_WRITES
};

#[track_caller]
fn failure(options: &Options, script: Script) -> Counterexample {
    let found = explore(options, script.start()).unwrap();
    let run = found.counterexample().expect("it fails").clone();
    assert!(
        found
            .check()
            .unwrap_err()
            .to_string()
            .ends_with(&run.to_string())
    );
    run
}

/// Checks that whatever all processes see under Algorithm 2, they can see on real objects, and that
/// the search has what they see in seeded runs, which take none of its shortcuts.
fn algorithm_2_is_faithful(n: usize, k: usize, script: Script, at_least: usize) {
    let outputs = |model| -> HashSet<_> {
        let options = Options::new(model, n, k);
        let explorer = Explorer::new(&options).with_overlapping_proposals(true);
        let found = explorer.explore(script.start()).unwrap();
        found.check().unwrap();
        found.outputs().iter().cloned().collect()
    };
    let (threads, rk) = (outputs(Model::Threads), outputs(Model::Rk));
    assert!(
        rk.len() >= at_least && rk.is_subset(&threads),
        "{}",
        rk.len()
    );
    for seed in 0..100 {
        let report = run(
            &Options::new(Model::Rk, n, k).with_seed(seed),
            script.start(),
        )
        .unwrap();
        assert!(rk.contains(&Vec::from_iter(report.outputs().iter().flatten().cloned())));
    }
}

/// Writes, proposes, writes again, and decides all that it was told.
const MIXED: Script = Script {
    action: |process, done, heard| match done {
        1 => (PROPOSES.action)(process, 0, heard),
        3 => Action::Decide(heard.to_vec()),
        _ => Action::Write(vec![NAMES[process]; done + 1]),
    },
    ..TWO_WRITES
};

#[test]
fn algorithm_2_gives_only_views_and_answers_that_real_objects_can() {
    algorithm_2_is_faithful(2, 2, MIXED, 20);
}

#[test]
#[ignore = "deep"]
fn it_does_so_on_every_run_at_three_processes() {
    algorithm_2_is_faithful(3, 1, MIXED, 20);
    algorithm_2_is_faithful(3, 2, TWO_WRITES, 100);
    algorithm_2_is_faithful(3, 2, MIXED, 1000);
}

#[test]
fn only_overlapping_proposals_can_get_each_other() {
    let no_swap = Script {
        allows: |_, outputs| *outputs != ["b", "a"].map(|name| Some(vec![Some(vec![name])])),
        ..PROPOSES
    };
    let options = Options::new(Model::Threads, 2, 2);
    explore(&options, no_swap.start()).unwrap().check().unwrap();
    let explorer = Explorer::new(&options).with_overlapping_proposals(true);
    let found = explorer.explore(no_swap.start()).unwrap();
    assert_eq!(found.counterexample().unwrap().len(), 2);
}

#[test]
fn an_output_must_be_right_for_those_that_have_started_even_if_nobody_crashes() {
    let needs_process_0 = Script {
        allows: |started, outputs| started[0] || outputs.iter().all(Option::is_none),
        ..TWO_WRITES
    };
    for model in MODELS {
        assert_eq!(
            failure(&Options::new(model, 3, 2), needs_process_0).len(),
            4
        );
    }
}

#[test]
fn a_process_may_crash_between_its_last_proposal_and_its_return() {
    let winner_must_return = Script {
        allows: |_, outputs| outputs[0].is_some() || outputs[1] != Some(vec![Some(vec!["a"])]),
        ..PROPOSES
    };
    let options = Options::new(Model::Threads, 2, 1);
    let found = explore(&options, winner_must_return.start()).unwrap();
    found.check().unwrap();
    assert_eq!(
        failure(&options.with_stalled(1), winner_must_return).to_string(),
        r#"   1  p0 proposes ["a"] to object 0 and gets ["a"]
      p0 decides [Some(["a"])]
      p0 crashes before it returns, and so has no output
   2  p1 proposes ["b"] to object 0 and gets ["a"]
      p1 decides [Some(["a"])]"#
    );
}

#[test]
fn a_panic_or_a_misuse_comes_with_a_shortest_run_to_it() {
    let doing = |action| Script {
        action,
        ..TWO_WRITES
    };
    fn propose<O>(object: usize) -> Action<Vec<&'static str>, O> {
        let value = Vec::new();
        Action::Propose { object, value }
    }
    let in_action = doing(|process, done, heard| {
        assert!(heard.iter().flatten().count() < 2 || done != 1, "a crowd");
        (TWO_WRITES.action)(process, done, heard)
    });
    let in_check = Script {
        allows: |_, outputs| outputs[0].is_none() || panic!("an output"),
        ..TWO_WRITES
    };
    for (script, kind, cause, steps) in [
        (in_action, Failure::Panic, "panicked: a crowd", 3),
        (
            doing(|_, _, _| panic!("at once")),
            Failure::Panic,
            "at once",
            0,
        ),
        (in_check, Failure::Panic, "check panicked: an output", 4),
        (doing(|_, _, _| propose(7)), Failure::Misuse, "twice", 2),
        (
            doing(|_, _, _| propose(MAX_SET_OBJECTS)),
            Failure::Misuse,
            "ids are below",
            1,
        ),
    ] {
        for model in MODELS {
            let run = failure(&Options::new(model, 2, 2), script);
            assert_eq!(run.failure(), kind);
            assert!(run.violation().to_string().contains(cause), "{run:?}");
            assert!(model == Model::Rk || run.len() == steps, "{run}");
        }
    }
}

#[test]
fn a_protocol_that_does_not_repeat_itself_gets_no_verdict() {
    static CALLS: AtomicUsize = AtomicUsize::new(0);
    let fickle = Script {
        action: |_, done, _| match done {
            0 => Action::Write(vec![]),
            _ => Action::Decide(vec![None; CALLS.fetch_add(1, Relaxed)]),
        },
        ..TWO_WRITES
    };
    for model in MODELS {
        let error = explore(&Options::new(model, 2, 2), fickle.start()).unwrap_err();
        assert!(error.to_string().contains("did not repeat itself"));
    }
}

#[test]
fn endless_states_end_at_each_limit_and_are_never_valid() {
    let endless = Script {
        action: |_, _, _| Action::Write(vec!["more"]),
        ..TWO_WRITES
    };
    let time = Duration::from_millis(20);
    for model in MODELS {
        let options = Options::new(model, 2, 1);
        let (explorer, budget) = (|| Explorer::new(&options), options.clone().with_budget(70));
        for (explorer, limit) in [
            (explorer().with_max_states(100), Limit::States(100)),
            (Explorer::new(&budget), Limit::States(70)),
            (explorer().with_max_memory(1 << 20), Limit::Memory(1 << 20)),
            (explorer().with_max_time(time), Limit::Time(time)),
        ] {
            let mut reports = 0;
            let explorer = explorer.with_progress(|_| reports += 1);
            let found = explorer.explore(endless.start()).unwrap();
            assert_eq!((found.cut_short(), found.most_steps()), (Some(limit), None));
            assert!(found.counterexample().is_none() && reports > 0);
            assert!(found.check().unwrap_err().to_string().contains("cut short"));
        }
    }
}

#[test]
fn a_limit_of_exactly_the_states_is_enough() {
    let options = Options::new(Model::Threads, 2, 1);
    let states = explore(&options, TWO_WRITES.start()).unwrap().states();
    for (limit, is_valid) in [(states, true), (states - 1, false)] {
        let explorer = Explorer::new(&options).with_max_states(limit);
        let found = explorer.explore(TWO_WRITES.start()).unwrap();
        assert_eq!(found.check().is_ok(), is_valid);
    }
}

#[test]
fn other_models_are_refused_with_the_one_to_explore() {
    let options = |model| Options::new(model, 3, 2);
    let depth_first = options(Model::ExtendedBg).with_selection(Selection::DepthFirst);
    for (options, advice) in [
        (options(Model::Bg), "explore threads,"),
        (options(Model::ExtendedBg), "explore threads,"),
        (depth_first, "explore k-concurrent,"),
        (options(Model::KMachines), "explore threads with n = 2,"),
        (options(Model::KSetToKConcurrent), "explore k-concurrent,"),
        (options(Model::RkGate), "explore rk,"),
        (options(Model::Tower), "explore rk,"),
        (options(Model::Threads).with_stalled(3), "must keep running"),
        (Options::new(Model::Rk, 20, 2), "tries every facet"),
    ] {
        let error = explore(&options, TWO_WRITES.start()).unwrap_err();
        assert!(error.to_string().contains(advice), "{error}");
    }
}

#[test]
fn values_stay_text_in_the_picture() {
    let markup = Script {
        action: |_, done, _| match done {
            0 => Action::Write(vec!["<b>", "&\n"]),
            _ => Action::Decide(vec![]),
        },
        allows: |_, outputs| outputs[1].is_none(),
    };
    let run = failure(&Options::new(Model::Threads, 2, 1), markup);
    assert_eq!(run.to_string().lines().count(), 3);
    let svg = run.svg();
    assert!(svg.contains(r">writes [&quot;&lt;b&gt;&quot;, &quot;&amp;\n&quot;]</text>"));
    assert!(svg.contains(">p0</text>") && svg.contains(">p1</text>"));
    assert!(!svg.contains("<b>") && !svg.contains("<not>"));
}

#[test]
fn a_picture_leaves_out_the_middle_of_a_long_run() {
    let long = Script {
        action: |_, done, _| match done {
            300 => Action::Decide(vec![]),
            _ => Action::Write(vec![]),
        },
        allows: |_, outputs| outputs[0].is_none(),
    };
    let svg = failure(&Options::new(Model::Threads, 1, 1), long).svg();
    assert!(svg.contains("201 lines are left out") && svg.contains(">600</text>"));
}
