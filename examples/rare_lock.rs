//! A lock hides on a rare path of a small structure, and a guided trial names its line.
//!
//! Each thread hands out ids from a block of its own, with no sharing at all. But once in 2,000
//! calls it takes a new block, under a mutex. A plain trial seldom freezes a thread just there.

#![forbid(unsafe_code)]

use std::ops::Range;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use stallfree_stress::{Allocator, Error, Trial};

#[global_allocator]
static ALLOCATOR: Allocator = Allocator::system();

const BLOCK: u64 = 2000;

#[derive(Clone, Default)]
struct Ids {
    block: Range<u64>,
    next_block: Arc<Mutex<u64>>,
}

impl Ids {
    fn take(&mut self) -> u64 {
        if self.block.is_empty() {
            self.refill();
        }
        self.block.start += 1;
        self.block.start
    }

    const LINE_OF_THE_LOCK: u32 = line!() + 3;

    fn refill(&mut self) {
        let mut next = self.next_block.lock().expect("no holder panics");
        self.block = *next..*next + BLOCK;
        *next += BLOCK;
    }
}

fn main() -> Result<(), Error> {
    if cfg!(not(target_os = "linux")) {
        println!("This example needs Linux, to follow a thread's calls.");
        return Ok(());
    }
    // A busy machine fits less into a trial, so there may be several.
    for seed in 0..60 {
        let trial = Trial::new().guided().seed(seed);
        let trial = trial.duration(Duration::from_millis(300 + 100 * seed));
        let trial = trial.patience(Duration::from_millis(100));
        let report = trial.run(vec![Ids::default(); 2], |mut ids, worker| {
            while worker.running() {
                worker.operation(|| ids.take());
            }
        })?;
        println!("A thread was held at {} places.", report.places);
        if let Some(blockage) = report.blockages.first() {
            println!("{blockage}");
            // A release build has lines only if its profile asks for them.
            if let Some(line) = blockage.stuck.frame().and_then(|frame| frame.line) {
                assert_eq!(line, Ids::LINE_OF_THE_LOCK);
            }
            return Ok(());
        }
    }
    panic!("the lock was not found");
}
