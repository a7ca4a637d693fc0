//! `stallfree stress`, as a user runs it.

mod support;

#[test]
fn absurd_arguments_are_refused() {
    for (arguments, cause) in [
        ("--threads 0", "threads must be 1 to 64"),
        ("--threads 65", "threads must be 1 to 64"),
        ("--threads 18446744073709551615", "threads must be 1 to 64"),
        ("--threads 99999999999999999999999", "--threads"),
        ("--threads -1", "--threads"),
        ("--threads 4 --stalled 4", "one must keep running"),
        ("--stalled 18446744073709551615", "one must keep running"),
        ("-k 0", "k must be"),
        ("--threads 3 -k 4", "k must be"),
        ("--seconds 0", "above 0"),
        ("--seconds -1", "above 0"),
        ("--seconds NaN", "above 0"),
        ("--seconds inf", "at most 86400"),
        ("--seconds 1e300", "at most 86400"),
        ("--seconds soon", "must be a number"),
        ("--seed -1", "--seed"),
        ("queue", "commit-adopt"),
        ("snapshot gate", "gate"),
    ] {
        support::assert_refused(&format!("stress {arguments}"), cause);
    }
}

#[test]
fn one_thread_runs_without_stalls() {
    let rows = support::json("stress --threads 1 --seconds 0.02");
    for row in rows.as_array().unwrap() {
        assert_eq!(
            [&row["stalled"], &row["stalls"], &row["violations"]],
            [0; 3],
            "{row}"
        );
    }
}

#[cfg(not(unix))]
#[test]
fn stalls_are_unavailable() {
    support::assert_refused("stress", "unavailable");
}

#[cfg(unix)]
mod under_stalls {
    use serde_json::Value;

    use super::support;

    const OBJECTS: [&str; 12] = [
        "snapshot",
        "register-snapshot",
        "register",
        "immediate-snapshot",
        "iterated-immediate-snapshot",
        "commit-adopt",
        "set-consensus",
        "adversarial-set-consensus",
        "simultaneous-consensus",
        "safe-agreement",
        "extended-agreement",
        "gate",
    ];

    /// Every object holds, and the others make progress in every stall where they should.
    fn assert_all_hold(threads: u64, stalled: u64, k: u64, seconds: f64) {
        let rows = support::json(&format!(
            "stress --threads {threads} --stalled {stalled} -k {k} --seconds {seconds}"
        ));
        let rows = rows.as_array().unwrap();
        assert_eq!(
            rows.iter().map(|row| &row["object"]).collect::<Vec<_>>(),
            OBJECTS
        );
        for row in rows {
            let count = |key: &str| row[key].as_u64().unwrap();
            assert_eq!(
                ["threads", "stalled", "violations"].map(count),
                [threads, stalled, 0],
                "{row}"
            );
            assert!(
                (1..=count("stalls")).contains(&count("stalls_inside_operation")),
                "{row}"
            );
            assert!(
                (1..=count("operations")).contains(&count("operations_checked")),
                "{row}"
            );
            let may_block = row["object"] == "gate" && stalled >= k;
            assert_eq!(row["may_block"], may_block, "{row}");
            if !may_block {
                assert!(count("operations_during_stall") > 0, "{row}");
                assert_eq!(count("blocked_stalls"), 0, "{row}");
            }
        }
    }

    #[test]
    fn every_object_holds_with_one_of_six_frozen() {
        assert_all_hold(6, 1, 2, 0.4);
    }

    #[test]
    fn every_object_holds_with_all_but_one_frozen() {
        assert_all_hold(6, 5, 2, 0.4);
    }

    #[test]
    fn the_smallest_and_shortest_run_still_stalls() {
        assert_all_hold(2, 1, 1, 1e-9);
    }

    #[test]
    fn the_table_sets_a_mutex_beside_the_object() {
        let table = support::text("stress snapshot --seconds 0.1 --seed 7");
        for part in [
            "seed 7",
            "\nsnapshot ",
            "\nmutex (for contrast) ",
            "No violation.",
        ] {
            assert!(table.contains(part), "no {part:?} in\n{table}");
        }
        assert!(!table.contains("register"), "{table}");
    }

    #[test]
    fn a_violation_gives_the_seed_and_the_history() {
        // The run ends at the violation, long before its time is up.
        let mut command = support::command("stress naive-collect --seconds 300 --seed 41 --json");
        let (json, errors) = support::expect_exit(&mut command, 1);
        let row = &serde_json::from_str::<Value>(&json).unwrap()[0];
        assert_eq!([&row["violations"], &row["seed"]], [1, 41]);
        let history = row["violation"]["history"].as_array().unwrap();
        assert!(history.len() >= 2, "{row}");
        assert!(
            history
                .iter()
                .all(|line| errors.contains(line.as_str().unwrap())),
            "{errors}"
        );
        assert!(errors.contains("--seed 41"), "{errors}");
    }

    #[test]
    fn a_closed_pipe_is_quiet() {
        support::assert_quiet_on_closed_pipe("stress register --seconds 0.01");
        support::assert_quiet_on_closed_pipe("stress register --seconds 0.01 --json");
    }
}
