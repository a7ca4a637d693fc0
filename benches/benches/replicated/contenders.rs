//! Five ways to share a table of words, each used in its fastest way that keeps writes linearizable.

use std::sync::{Arc, Weak};
use std::thread;
use std::time::Duration;

use arc_swap::{ArcSwap, Cache};
use crossbeam_utils::CachePadded;
use left_right::{Absorb, ReadHandle, WriteHandle};
use node_replication::{Dispatch, Log, ReplicaToken};
use parking_lot::{Mutex, RwLock};
use stallfree::{Replica, Replicated, StateMachine};
use stallfree_bench::Contender;

use crate::workload::{Handle, Words, Write, contender};

impl Handle for Replica<Words> {
    fn for_threads(threads: usize) -> Vec<Self> {
        let shared = Replicated::default();
        let join = |_| shared.join().expect("there are at most 64 threads");
        (0..threads).map(join).collect()
    }

    #[inline]
    fn get(&mut self, index: usize) -> u64 {
        self.read().0[index]
    }

    #[inline]
    fn set(&mut self, write: Write) {
        self.apply(write);
    }
}

type Locked = Arc<CachePadded<RwLock<Words>>>;

impl Handle for Locked {
    fn for_threads(threads: usize) -> Vec<Self> {
        vec![Self::default(); threads]
    }

    #[inline]
    fn get(&mut self, index: usize) -> u64 {
        self.read().0[index]
    }

    #[inline]
    fn set(&mut self, write: Write) {
        self.write().apply(&write);
    }
}

impl Absorb<Write> for Words {
    #[inline]
    fn absorb_first(&mut self, write: &mut Write, _: &Self) {
        self.apply(write);
    }

    fn sync_with(&mut self, first: &Self) {
        self.clone_from(first);
    }
}

/// left-right has one write handle, so the threads share it behind a lock.
struct LeftRight(Arc<Mutex<WriteHandle<Words, Write>>>, ReadHandle<Words>);

impl Handle for LeftRight {
    fn for_threads(threads: usize) -> Vec<Self> {
        let (mut writer, reader) = left_right::new();
        writer.publish();
        let writer = Arc::new(Mutex::new(writer));
        let handle = |_| Self(Arc::clone(&writer), reader.clone());
        (0..threads).map(handle).collect()
    }

    #[inline]
    fn get(&mut self, index: usize) -> u64 {
        self.1.enter().expect("this handle keeps the writer").0[index]
    }

    #[inline]
    fn set(&mut self, write: Write) {
        self.0.lock().append(write).publish();
    }
}

/// Reads go through a cache, which is one load while nothing has changed.
struct Rcu(Arc<ArcSwap<Words>>, Cache<Arc<ArcSwap<Words>>, Arc<Words>>);

impl Handle for Rcu {
    fn for_threads(threads: usize) -> Vec<Self> {
        let shared = Arc::default();
        let handle = |_| Self(Arc::clone(&shared), Cache::new(Arc::clone(&shared)));
        (0..threads).map(handle).collect()
    }

    #[inline]
    fn get(&mut self, index: usize) -> u64 {
        self.1.load().0[index]
    }

    #[inline]
    fn set(&mut self, write: Write) {
        self.0.rcu(|old| {
            let mut new = Arc::clone(old);
            Arc::make_mut(&mut new).apply(&write);
            new
        });
    }
}

impl Dispatch for Words {
    type ReadOperation = usize;
    type WriteOperation = Write;
    type Response = u64;

    fn dispatch(&self, index: usize) -> u64 {
        self.0[index]
    }

    fn dispatch_mut(&mut self, write: Write) -> u64 {
        self.apply(&write);
        0
    }
}

/// One replica for all the threads, as it is meant to be used on one NUMA node.
struct Node(Arc<node_replication::Replica<'static, Words>>, ReplicaToken);

/// A writer that the last combiner missed spins 2²⁹ times unless another writes, so a pass could take
/// many seconds to end. This writes at intervals longer than a pass, from threads that may spin too.
fn release_stragglers(replica: &Weak<node_replication::Replica<'static, Words>>) -> Option<()> {
    loop {
        thread::sleep(Duration::from_millis(50));
        let replica = replica.upgrade()?;
        let token = replica.register()?;
        thread::spawn(move || replica.execute_mut(Write::default(), token));
    }
}

impl Handle for Node {
    fn for_threads(threads: usize) -> Vec<Self> {
        let replica = node_replication::Replica::new(&Arc::new(Log::new(2 << 20)));
        let weak = Arc::downgrade(&replica);
        thread::spawn(move || release_stragglers(&weak));
        let token = || replica.register().expect("there are at most 256 threads");
        let handle = |_| Self(Arc::clone(&replica), token());
        (0..threads).map(handle).collect()
    }

    #[inline]
    fn get(&mut self, index: usize) -> u64 {
        self.0.execute(index, self.1)
    }

    #[inline]
    fn set(&mut self, write: Write) {
        self.0.execute_mut(write, self.1);
    }
}

/// Ours comes first. node-replication leaves threads spinning, so it too has a fresh process.
pub(crate) fn contenders(writes: u64) -> [Contender<'static>; 5] {
    [
        contender::<Replica<Words>>("`Replicated`", writes),
        contender::<Locked>("`parking_lot::RwLock`", writes),
        contender::<LeftRight>("left-right", writes),
        contender::<Rcu>("arc-swap", writes).in_fresh_process((3, writes)),
        contender::<Node>("node-replication", writes).in_fresh_process((4, writes)),
    ]
}
