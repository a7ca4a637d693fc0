//! What the binary does before any subcommand runs.

use crate::support;

#[test]
fn help_gives_the_exit_statuses() {
    assert!(support::text("--help").contains("2 for bad usage"));
}

#[test]
fn version_is_the_package_version() {
    assert!(support::text("--version").contains(env!("CARGO_PKG_VERSION")));
}

#[test]
fn a_missing_or_unknown_subcommand_is_refused() {
    support::assert_refused("", "Usage");
    support::assert_refused("frobnicate", "frobnicate");
}

#[test]
fn help_into_a_closed_pipe_is_quiet() {
    support::assert_quiet_on_closed_pipe("--help");
}

#[test]
fn a_model_of_another_command_gets_a_hint() {
    for (arguments, hint) in [
        (
            "explore renaming -n 2 --model wait-free",
            "`stallfree solve`; the nearest here is `threads`",
        ),
        (
            "run renaming -n 2 --model t-resilient",
            "`threads --stalled T`",
        ),
        ("run renaming -n 2 --model test-and-set", "none like it"),
        (
            "solve test-and-set -n 2 --model threads",
            "`stallfree run`; the nearest here is `wait-free`",
        ),
        (
            "solve test-and-set -n 2 --model subdivision",
            "`stallfree complex`; the nearest here is `wait-free`",
        ),
        ("complex -n 2 --kind wait-free", "`subdivision`"),
        ("complex -n 2 --kind tower", "`rk -k K`"),
    ] {
        support::assert_refused(arguments, hint);
    }
}
