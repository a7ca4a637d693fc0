//! Takes one measurement in a new process.
//!
//! A write to arc-swap visits a list with an entry for each thread that has used any arc-swap, and
//! the list never shrinks. In one process, a case would pay for the threads of the cases before it.

use std::env;
use std::io::{self, Write};
use std::process::{self, Command, Stdio};

use serde::Serialize;
use serde::de::DeserializeOwned;

const REQUEST: &str = "STALLFREE_BENCH_REQUEST";

/// Starts this program again, and returns what its [`serve_if_fresh`] makes of `request`.
///
/// # Errors
///
/// If the process cannot start, or ends without an answer.
pub fn in_fresh_process<A: DeserializeOwned>(request: &impl Serialize) -> io::Result<A> {
    let output = Command::new(env::current_exe()?)
        .env(REQUEST, serde_json::to_string(request)?)
        .stderr(Stdio::inherit())
        .output()?;
    if !output.status.success() {
        let status = output.status;
        return Err(io::Error::other(format!("its process ended with {status}")));
    }
    Ok(serde_json::from_slice(&output.stdout)?)
}

/// Call this first in `main`. In a process that [`in_fresh_process`] started, it answers and exits.
///
/// # Panics
///
/// If the request is not a `Q`, or nobody waits for the answer.
pub fn serve_if_fresh<Q: DeserializeOwned, A: Serialize>(answer: impl FnOnce(Q) -> A) {
    if let Ok(request) = env::var(REQUEST) {
        let answer = answer(serde_json::from_str(&request).expect("this program wrote it"));
        let mut stdout = io::stdout();
        serde_json::to_writer(&stdout, &answer).expect("the parent reads it");
        stdout.flush().expect("the parent reads it");
        process::exit(0);
    }
}
