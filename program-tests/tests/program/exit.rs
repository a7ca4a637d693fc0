//! `process::exit` runs the thread's destructors in the middle of a call, which gives its slot back.

use std::env;
use std::process::{self, Command};

use stallfree::PerThread;

/// Set in the child process, to the number of calls that come before the one that exits.
const EARLIER_CALLS: &str = "STALLFREE_TEST_EARLIER_CALLS";
const NAME: &str = "exit::a_slot_that_is_given_back_in_the_middle_of_a_call_is_not_used_again";

static HALVES: PerThread<[u64; 2]> = PerThread::new(|| [0; 2]);

fn add(amount: u64) {
    HALVES.modify(|halves| *halves = halves.map(|half| half + amount));
}

struct Last;

impl Drop for Last {
    fn drop(&mut self) {
        (0..2).for_each(|_| add(100));
        println!("at exit: {:?}", HALVES.reader().scan());
    }
}

thread_local!(static LAST: Last = const { Last });

fn exit_in_a_call(earlier_calls: u64) {
    // Destructors run in reverse order, so this one comes after the crate's.
    LAST.with(|_| ());
    (0..earlier_calls).for_each(|_| add(1));
    HALVES.modify(|halves| {
        halves[0] += 1;
        process::exit(0);
    });
}

#[test]
fn a_slot_that_is_given_back_in_the_middle_of_a_call_is_not_used_again() {
    if let Ok(earlier_calls) = env::var(EARLIER_CALLS) {
        return exit_in_a_call(earlier_calls.parse().unwrap());
    }
    for calls in [1, 5] {
        let child = Command::new(env::current_exe().unwrap())
            .args(["--exact", NAME, "--nocapture"])
            .env(EARLIER_CALLS, calls.to_string())
            .output()
            .unwrap();
        let expected = format!("at exit: [[{calls}, {calls}], [200, 200]]");
        let printed = String::from_utf8_lossy(&child.stdout);
        assert!(
            child.status.success() && printed.contains(&expected),
            "{child:?}"
        );
    }
}
