//! Takes one measurement in a new process.
//!
//! A write to arc-swap visits a list with an entry for each thread that has used any arc-swap, and
//! the list never shrinks. In one process, a case would pay for the threads of the cases before it.
//! [`Contender::in_fresh_process`](crate::Contender::in_fresh_process) is built on this module.

use std::io::{self, Write};
use std::process::{self, Command, Stdio};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::{env, fmt};

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::error::Error;

const REQUEST: &str = "STALLFREE_BENCH_REQUEST";

/// Set at the start of `main`, before other threads exist, so no ordering is needed.
static SERVES: AtomicBool = AtomicBool::new(false);

/// Starts this program again, and returns what its [`serve`] makes of `request`.
///
/// # Errors
///
/// If the program has not called [`serve`], or the process does not start or gives no answer.
pub fn ask<A: DeserializeOwned>(request: &impl Serialize) -> Result<A, Error> {
    let exchange = || {
        if !SERVES.load(Relaxed) {
            // It would run its whole `main` again, and so on without end.
            return Err(io::Error::other("`main` does not serve such requests"));
        }
        let output = Command::new(env::current_exe()?)
            .env(REQUEST, serde_json::to_string(request)?)
            .stderr(Stdio::inherit())
            .output()?;
        if !output.status.success() {
            return Err(io::Error::other(format!("it ended with {}", output.status)));
        }
        Ok(serde_json::from_slice(&output.stdout)?)
    };
    exchange().map_err(Error::FreshProcess)
}

/// Call this first in `main`. In a process that [`ask`] started, it answers and exits.
pub fn serve<Q: DeserializeOwned, A: Serialize, E: fmt::Display>(
    answer: impl FnOnce(Q) -> Result<A, E>,
) {
    SERVES.store(true, Relaxed);
    let Ok(request) = env::var(REQUEST) else {
        return;
    };
    let reply = || -> Result<(), Box<dyn std::error::Error>> {
        let request = serde_json::from_str(&request);
        let request = request.map_err(|error| format!("{REQUEST} is no request: {error}"))?;
        let answer = answer(request).map_err(|error| error.to_string())?;
        io::stdout().write_all(&serde_json::to_vec(&answer)?)?;
        Ok(io::stdout().flush()?)
    };
    let failure = reply().inspect_err(|error| eprintln!("error: {error}"));
    process::exit(if failure.is_ok() { 0 } else { 2 });
}
