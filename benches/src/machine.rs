//! What the figures were taken on.

use std::{env, fs, thread};

/// The cores that this process may use.
#[must_use]
pub fn cores() -> usize {
    thread::available_parallelism().map_or(1, usize::from)
}

/// The processor, cores and system, in a line.
#[must_use]
pub fn machine() -> String {
    let listing = fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let model = listing
        .lines()
        .find_map(|line| line.strip_prefix("model name")?.split_once(':'))
        .map_or(String::new(), |(_, model)| format!("{}, ", model.trim()));
    format!(
        "{model}{} cores, {} {}",
        cores(),
        env::consts::ARCH,
        env::consts::OS
    )
}

/// Why figures from this build would mislead, if they would.
#[must_use]
pub fn unfit_build() -> Option<&'static str> {
    if cfg!(stallfree_hooks) {
        Some("test hooks are compiled in: take `--cfg stallfree_hooks` out of RUSTFLAGS")
    } else if cfg!(loom) {
        Some("loom is compiled in: take `--cfg loom` out of RUSTFLAGS")
    } else if cfg!(debug_assertions) {
        Some("this is a debug build: use `cargo bench` with its own profile")
    } else {
        None
    }
}
