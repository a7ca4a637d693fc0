//! Agreeing with no lock when there is no dispute.
//!
//! Workers must all use one version of a schema, and nearly always want the same one. Commit-adopt
//! lets each of them find that out alone. A worker that commits goes ahead at once. One that adopts
//! asks an arbiter, behind a lock. The two ways cannot disagree: if anyone commits a version, then
//! that is the only one that the others bring to the arbiter.

#![forbid(unsafe_code)]

use std::sync::Mutex;
use std::thread;

use stallfree::CommitAdopt;
use stallfree::commit_adopt::Outcome;

/// The version that each worker ends up with. The arbiter picks the first that it is shown.
fn choose(wishes: [u32; 4], arbiter: &Mutex<Option<u32>>) -> [u32; 4] {
    let poll = &CommitAdopt::new(wishes.len());
    let work = |id: usize| match poll.claim(id).expect("one wish each").propose(wishes[id]) {
        Outcome::Commit(&version) => version,
        Outcome::Adopt(&version) => *arbiter.lock().unwrap().get_or_insert(version),
    };
    thread::scope(|scope| {
        let workers = [0, 1, 2, 3].map(|id| scope.spawn(move || work(id)));
        workers.map(|worker| worker.join().unwrap())
    })
}

fn main() {
    let arbiter = Mutex::new(None);
    let stalled = arbiter.lock().unwrap();
    assert_eq!(choose([7; 4], &arbiter), [7; 4]);
    println!("no dispute: all use version 7, while the arbiter is stalled");
    drop(stalled);

    let chosen = choose([7, 8, 7, 8], &arbiter);
    assert!(chosen == [7; 4] || chosen == [8; 4]);
    println!("a dispute:  all use version {}", chosen[0]);
}
