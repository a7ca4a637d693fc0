//! Changing one of many objects of one word, chosen at random.

use std::sync::Arc;

use parking_lot::Mutex;
use stallfree::PerThread;
use stallfree_bench::{Contender, Meter, Workload};
use thread_local::ThreadLocal;

trait Counter: Default + Send + Sync + 'static {
    fn add_one(&self);
}

impl Counter for PerThread<u64> {
    #[inline(always)]
    fn add_one(&self) {
        self.modify(|count| *count += 1);
    }
}

impl Counter for ThreadLocal<Mutex<u64>> {
    #[inline(always)]
    fn add_one(&self) {
        *self.get_or_default().lock() += 1;
    }
}

struct Thread<C> {
    counters: Arc<[C]>,
    /// Zero until the thread has made its value in every counter.
    random: u64,
}

impl<C: Counter> Workload for Thread<C> {
    const OPERATIONS: &[&str] = &["modify"];

    #[inline(always)]
    fn round(&mut self, meter: &mut impl Meter) {
        let (counters, mut random) = (&*self.counters, self.random);
        if random == 0 {
            counters.iter().for_each(C::add_one);
        }
        for _ in 0..64 {
            // Knuth's generator for MMIX.
            random = random.wrapping_mul(6_364_136_223_846_793_005);
            random = random.wrapping_add(1_442_695_040_888_963_407);
            let index = ((random >> 32) * counters.len() as u64) >> 32;
            meter.call(0, || counters[index as usize].add_one());
        }
        self.random = random;
    }
}

fn contender<C: Counter>(name: &str, objects: usize) -> Contender<'static> {
    Contender::with_workload(name, move |threads| {
        let counters: Arc<[C]> = (0..objects).map(|_| C::default()).collect();
        let thread = |counters| Thread {
            counters,
            random: 0,
        };
        vec![counters; threads].into_iter().map(thread).collect()
    })
}

pub(crate) fn contenders(objects: usize) -> [Contender<'static>; 2] {
    [
        contender::<PerThread<u64>>("PerThread", objects),
        contender::<ThreadLocal<Mutex<u64>>>("a mutex for each thread", objects),
    ]
}
