//! Threads with different readings settle on nearly one value, and none waits for another.
//!
//! In each round a thread writes its estimate to an immediate snapshot, and moves to the middle of
//! those that it sees. The views of a round are nested, so some estimate is in all of them. Each
//! round therefore halves the spread, however the threads are scheduled and whichever have stopped.

#![forbid(unsafe_code)]

use std::thread;

use stallfree::IteratedImmediateSnapshot;

const READINGS: [u32; 4] = [20_000, 21_000, 20_300, 20_850];
/// Enough to take a spread of 1,000 down to 1.
const ROUNDS: usize = 10;

fn settle(mut handle: IteratedImmediateSnapshot<u32>) -> u32 {
    let mut estimate = READINGS[handle.process()];
    for _ in 0..ROUNDS {
        let view = handle.propose(estimate).expect("no lag limit is set");
        let seen = view.iter().map(|(_, &theirs)| theirs);
        let (low, high) = (seen.clone().min().unwrap(), seen.max().unwrap());
        estimate = low.midpoint(high);
    }
    estimate
}

fn main() {
    let mut handles = IteratedImmediateSnapshot::new(READINGS.len());
    // This process takes one round and then stalls for good.
    let mut stalled = handles.pop().unwrap();
    let _ = stalled.propose(READINGS[stalled.process()]);

    let start = |handle| thread::spawn(|| settle(handle));
    let threads: Vec<_> = handles.into_iter().map(start).collect();
    let results: Vec<_> = threads.into_iter().map(|t| t.join().unwrap()).collect();

    let (low, high) = (results.iter().min().unwrap(), results.iter().max().unwrap());
    assert!(high - low <= 1 && (20_000..=21_000).contains(low));
    println!("from {READINGS:?}, with the last thread stalled, to {results:?}");
}
