//! Changing one of many objects of one word, chosen at random.

use parking_lot::Mutex;
use stallfree::PerThread;
use stallfree_bench::Contender;
use thread_local::ThreadLocal;

/// Both take one thread.
pub(crate) fn contenders(objects: usize) -> [Contender<'static>; 2] {
    let ours = |counter: &PerThread<u64>| counter.modify(|count| *count += 1);
    let theirs = |counter: &ThreadLocal<Mutex<u64>>| *counter.get_or_default().lock() += 1;
    [
        one("PerThread", objects, ours),
        one("mutexes", objects, theirs),
    ]
}

fn one<C: Default + Send + 'static>(
    name: &str,
    objects: usize,
    add_one: impl Fn(&C) + Send + Sync + 'static,
) -> Contender<'static> {
    let make = move |_| vec![(Vec::from_iter((0..objects).map(|_| C::default())), 0_u64)];
    Contender::new(name, make, move |(counters, random)| {
        // Knuth's multiplier for MMIX.
        *random = random
            .wrapping_mul(6_364_136_223_846_793_005)
            .wrapping_add(1);
        add_one(&counters[(((*random >> 32) * counters.len() as u64) >> 32) as usize]);
    })
}
