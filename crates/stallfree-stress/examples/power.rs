//! How often a default trial catches a lock that only some calls take.
//!
//! ```text
//! cargo run --release -p stallfree-stress --example power [TRIALS [ONE_IN...]]
//! ```
//!
//! Every call does the same work, and one in `ONE_IN` does it under a mutex. With 0, none does.

use std::error::Error;
use std::hint::black_box;
use std::sync::Mutex;
use std::time::Duration;

use stallfree_stress::{Counts, Trial};

const THREADS: usize = 2;
/// One call in how many takes the lock, and the number of trials. A rare catch needs more of them.
const DEFAULT_ROWS: [(u64, u64); 4] = [(1, 10), (100, 20), (10_000, 60), (0, 10)];

fn work() {
    (0..100).for_each(|step| _ = black_box(step));
}

fn trial(one_in: u64, seed: u64) -> Result<Counts, stallfree_stress::Error> {
    let lock = Mutex::new(());
    // The default of 5 s would only make each catch take longer.
    let trial = Trial::new().patience(Duration::from_millis(50)).seed(seed);
    let report = trial.run(0..THREADS, move |_, worker| {
        for call in (1_u64..).take_while(|_| worker.running()) {
            let locks = call.is_multiple_of(one_in);
            worker.operation(|| {
                let _guard = locks.then(|| lock.lock());
                work();
            });
        }
    })?;
    Ok(report.counts)
}

fn main() -> Result<(), Box<dyn Error>> {
    let numbers = std::env::args().skip(1).map(|word| word.parse());
    let numbers: Vec<u64> = numbers
        .collect::<Result<_, _>>()
        .map_err(|error| format!("usage: power [TRIALS [ONE_IN...]]: {error}"))?;
    let rows: Vec<_> = match numbers.as_slice() {
        [] => DEFAULT_ROWS.into(),
        &[trials] => DEFAULT_ROWS.map(|(one_in, _)| (one_in, trials)).into(),
        [trials, rates @ ..] => rates.iter().map(|&one_in| (one_in, *trials)).collect(),
    };
    println!("| The lock is taken on | Trials that caught it | Stalls that were blocked |");
    println!("|---|---|---|");
    for (one_in, trials) in rows {
        let (mut caught, mut total) = (0, Counts::default());
        for seed in 0..trials {
            let counts = trial(one_in, seed)?;
            caught += u64::from(counts.blocked_stalls > 0);
            total += counts;
        }
        let calls = match one_in {
            0 => "no call".to_owned(),
            1 => "every call".to_owned(),
            _ => format!("1 call in {one_in}"),
        };
        let (blocked, stalls) = (total.blocked_stalls, total.stalls);
        println!("| {calls} | {caught} of {trials} | {blocked} of {stalls} |");
    }
    Ok(())
}
