//! A low watermark: the oldest timestamp that any shard still holds.
//!
//! Work moves between shards, and its new shard announces it before the old one lets go. Reading
//! the shards one by one could still miss it at both, and let the watermark run ahead of live work.
//! A snapshot cannot.

#![forbid(unsafe_code)]

use std::sync::mpsc::{self, Receiver, Sender};
use std::thread;

use stallfree::Snapshot;
use stallfree::snapshot::Writer;

const SHARDS: usize = 3;
const LAST: u64 = 1000;

/// A timestamp, and where to say that it has been taken over.
type Handover = (u64, Sender<()>);

fn hand_over(timestamp: u64, to: &Sender<Handover>) {
    let (taken, wait) = mpsc::channel();
    to.send((timestamp, taken)).expect("the shard is running");
    wait.recv().expect("the shard takes the work");
}

fn shard(mut oldest: Writer<Option<u64>>, inbox: Receiver<Handover>, next: Sender<Handover>) {
    for (timestamp, taken) in inbox {
        oldest.update(Some(timestamp));
        taken.send(()).expect("the sender is waiting");
        if timestamp == LAST {
            return;
        }
        hand_over(timestamp + 1, &next);
        oldest.update(None);
    }
}

fn main() -> Result<(), stallfree::Error> {
    let shards = Snapshot::new(SHARDS, None);
    let (mut outboxes, inboxes): (Vec<_>, Vec<_>) = (0..SHARDS).map(|_| mpsc::channel()).unzip();
    let entrance = outboxes[0].clone();
    outboxes.rotate_left(1);
    for (inbox, next) in inboxes.into_iter().zip(outboxes) {
        let oldest = shards.writer()?;
        thread::spawn(move || shard(oldest, inbox, next));
    }
    hand_over(0, &entrance);

    let mut reader = shards.reader();
    let mut watermark = 0;
    while watermark < LAST {
        let oldest = reader.scan().iter().flatten().min().copied();
        let oldest = oldest.expect("work in transit is seen at one end or both");
        assert!(oldest >= watermark, "the watermark never falls");
        watermark = oldest;
        thread::yield_now();
    }
    println!("the watermark rose to {watermark} and never passed live work");
    Ok(())
}
