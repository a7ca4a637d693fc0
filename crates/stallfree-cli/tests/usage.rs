//! What the binary does before any subcommand runs.

mod support;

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
