//! A table of words, and threads that read and write single words of it.

use std::hint::black_box;

use serde::{Deserialize, Serialize};
use stallfree::StateMachine;
use stallfree_benches::Actor;

const WORDS: usize = 1024;

#[derive(Clone)]
pub(crate) struct Words(pub(crate) [u64; WORDS]);

impl Default for Words {
    fn default() -> Self {
        Self([0; WORDS])
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Write {
    index: usize,
    value: u64,
}

impl StateMachine for Words {
    type Operation = Write;
    type Output = ();

    #[inline]
    fn apply(&mut self, write: &Write) {
        self.0[write.index] = write.value;
    }
}

/// One thread's access to the table.
pub(crate) trait Handle: Send + Sized + 'static {
    fn for_threads(threads: usize) -> Vec<Self>;
    fn get(&mut self, index: usize) -> u64;
    fn set(&mut self, write: Write);
}

/// What each thread does: so many writes, and then reads, in a cycle of [`Load::CYCLE`] calls.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Load {
    pub(crate) writes: u64,
}

impl Load {
    pub(crate) const CYCLE: u64 = 100;
}

/// Aligned, so that no two threads' parts share a cache line.
#[repr(align(128))]
struct Part<H> {
    handle: H,
    load: Load,
    /// Picks the word of each call, and is the value of a write.
    count: u64,
    /// Where `step` is in the cycle.
    position: u64,
}

/// Scatters the calls over the table.
fn index(count: u64) -> usize {
    (count.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - WORDS.ilog2())) as usize
}

impl<H: Handle> Part<H> {
    #[inline]
    fn write(&mut self, value: u64) {
        let index = index(value);
        self.handle.set(Write { index, value });
    }
}

impl<H: Handle> Actor for Part<H> {
    fn run(&mut self, cycles: u64) -> u64 {
        let mut sum = 0u64;
        for _ in 0..cycles {
            let (start, end) = (self.count, self.count + Load::CYCLE);
            let reads_from = start + self.load.writes;
            (start..reads_from).for_each(|count| self.write(count));
            for count in reads_from..end {
                sum = sum.wrapping_add(self.handle.get(index(count)));
            }
            self.count = end;
        }
        black_box(sum)
    }

    fn step(&mut self) {
        if self.position < self.load.writes {
            self.write(self.count);
        } else {
            black_box(self.handle.get(index(self.count)));
        }
        self.count += 1;
        self.position = (self.position + 1) % Load::CYCLE;
    }
}

pub(crate) fn actors<H: Handle>(load: Load, threads: usize) -> Vec<Box<dyn Actor>> {
    let mut handles = H::for_threads(threads);
    // A contender that lost writes would be fast for nothing.
    handles[0].set(Write { index: 1, value: 2 });
    assert!(handles.iter_mut().all(|handle| handle.get(1) == 2));
    let actor = |(handle, thread): (H, u64)| -> Box<dyn Actor> {
        Box::new(Part {
            handle,
            load,
            count: thread << 40,
            position: 0,
        })
    };
    handles.into_iter().zip(0..).map(actor).collect()
}
