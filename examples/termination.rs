//! Termination detection: workers make tasks for each other, and stop when none is left anywhere.
//!
//! Each publishes how many tasks it has made and finished. If the totals are equal at one instant,
//! nothing is queued or running. Totals read one counter at a time can be equal by accident.

#![forbid(unsafe_code)]

use std::sync::mpsc::{self, Receiver, Sender};
use std::thread;

use stallfree::Snapshot;

const WORKERS: usize = 4;
const DEPTH: u32 = 10;

#[derive(Clone, Copy)]
struct Tally {
    made: u64,
    finished: u64,
}

/// A task is a depth, and makes two of the depth below. Returns how many this worker ran.
fn work(me: usize, tallies: &Snapshot<Tally>, inbox: Receiver<u32>, peers: &[Sender<u32>]) -> u64 {
    let mut mine = tallies.writer_at(me).expect("one worker for each slot");
    let mut reader = tallies.reader();
    loop {
        for depth in inbox.try_iter() {
            let children = if depth > 0 { 2 } else { 0 };
            // Count a task before anyone can finish it.
            mine.update_with(|old| Tally {
                made: old.made + children,
                finished: old.finished + 1,
            });
            for child in 1..=children as usize {
                peers[(me + child) % WORKERS]
                    .send(depth - 1)
                    .expect("nobody leaves early");
            }
        }
        let view = reader.scan();
        let made: u64 = view.iter().map(|tally| tally.made).sum();
        if made == view.iter().map(|tally| tally.finished).sum() {
            return view[me].finished;
        }
        thread::yield_now();
    }
}

fn main() {
    let (peers, inboxes): (Vec<_>, Vec<_>) = (0..WORKERS).map(|_| mpsc::channel()).unzip();
    // The first task counts as made by worker 0.
    let tallies = Snapshot::from_fn(WORKERS, |slot| Tally {
        made: u64::from(slot == 0),
        finished: 0,
    });
    peers[0].send(DEPTH).expect("the inbox exists");

    let (tallies, peers) = (&tallies, &peers);
    let ran: u64 = thread::scope(|scope| {
        let start = |(me, inbox)| scope.spawn(move || work(me, tallies, inbox, peers));
        let workers: Vec<_> = inboxes.into_iter().enumerate().map(start).collect();
        workers
            .into_iter()
            .map(|worker| worker.join().unwrap())
            .sum()
    });
    assert_eq!(ran, (2 << DEPTH) - 1);
    println!("all {WORKERS} workers stopped, after all {ran} tasks");
}
