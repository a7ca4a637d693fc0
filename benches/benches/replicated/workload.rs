//! A table of words, and threads that read and write single words of it.

use stallfree::StateMachine;
use stallfree_bench::{Contender, Meter, Workload};

/// The calls of one round.
pub(crate) const ROUND: u64 = 100;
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

struct Thread<H> {
    handle: H,
    /// The calls at the start of a round that write.
    writes: u64,
    /// Picks the word of each call, and is the value of a write.
    count: u64,
}

/// Scatters the calls over the table.
fn index(count: u64) -> usize {
    (count.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - WORDS.ilog2())) as usize
}

impl<H: Handle> Workload for Thread<H> {
    const OPERATIONS: &[&str] = &["call"];

    #[inline(always)]
    fn round(&mut self, meter: &mut impl Meter) {
        let (reads_from, end) = (self.count + self.writes, self.count + ROUND);
        for value in self.count..reads_from {
            let index = index(value);
            meter.call(0, || self.handle.set(Write { index, value }));
        }
        for count in reads_from..end {
            meter.call(0, || self.handle.get(index(count)));
        }
        self.count = end;
    }
}

/// Each thread makes so many `writes` in a round, and reads for the rest of it.
pub(crate) fn contender<H: Handle>(name: &str, writes: u64) -> Contender<'static> {
    Contender::with_workload(name, move |threads| {
        let mut handles = H::for_threads(threads);
        // A contender that lost writes would be fast for nothing.
        handles[0].set(Write { index: 1, value: 2 });
        assert!(handles.iter_mut().all(|handle| handle.get(1) == 2));
        let thread = |(handle, thread): (H, u64)| Thread {
            handle,
            writes,
            count: thread << 40,
        };
        handles.into_iter().zip(0..).map(thread).collect()
    })
}
