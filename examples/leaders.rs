//! Electing at most k leaders: each candidate proposes its own name, and follows the one it gets.
//!
//! Nobody waits to hear from anybody, so a candidate that stalls, even a winner, delays no vote.

#![forbid(unsafe_code)]

use std::collections::BTreeSet;
use std::thread;

use stallfree::{CasSetConsensus, Propose, SetConsensus};

const CANDIDATES: [&str; 6] = ["ant", "bee", "cat", "dog", "eel", "fox"];
const K: usize = 2;

fn main() {
    let election = &CasSetConsensus::new(CANDIDATES.len(), K);
    let vote = |id: usize| {
        *election
            .claim(id)
            .expect("one vote each")
            .propose(CANDIDATES[id])
    };

    let leaders: BTreeSet<&str> = thread::scope(|scope| {
        let voters: Vec<_> = (0..CANDIDATES.len())
            .map(|id| scope.spawn(move || vote(id)))
            .collect();
        voters
            .into_iter()
            .map(|voter| voter.join().unwrap())
            .collect()
    });

    assert!((1..=K).contains(&leaders.len()));
    assert!(leaders.iter().all(|leader| CANDIDATES.contains(leader)));
    println!("{} candidates follow {leaders:?}", CANDIDATES.len());
}
