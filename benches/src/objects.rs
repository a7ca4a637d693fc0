//! The objects that have no benchmark of their own, each beside its lock.

use std::sync::Arc;

use crossbeam_utils::CachePadded;
use parking_lot::RwLock;
use stallfree::Register;
use stallfree_bench::Contender;
use stallfree_bench::objects::{self, Object};

/// The `k` of every object that has one, apart from consensus.
const K: usize = 2;

/// A name, our object, and the lock.
pub type Case = (String, [Contender<'static>; 2]);

/// Every case, in the order of the tables.
#[must_use]
pub fn cases() -> Vec<Case> {
    let with_k = |object, k| objects::contenders(object, k).expect("k is in range");
    let mut cases = vec![
        ("register, read".to_owned(), register_read()),
        ("register, write".to_owned(), register_write()),
    ];
    let has_own_benchmark = |object: &Object| {
        matches!(
            object,
            Object::Snapshot | Object::Register | Object::Replicated
        ) || object.name().starts_with("per-thread")
    };
    for &object in Object::PRIMITIVES
        .iter()
        .filter(|it| !has_own_benchmark(it))
    {
        cases.push((object.name().to_owned(), with_k(object, K)));
    }
    cases.extend([
        (
            "set-consensus, k = 1".to_owned(),
            with_k(Object::SetConsensus, 1),
        ),
        ("full information".to_owned(), objects::full_information()),
    ]);
    cases
}

/// Padded, so that the object does not share a line with its reference count.
fn shared<T>(object: T, threads: usize) -> Vec<Arc<CachePadded<T>>> {
    let object = Arc::new(CachePadded::new(object));
    vec![object; threads]
}

fn register(threads: usize) -> Vec<Arc<CachePadded<Register<u64>>>> {
    shared(Register::new(0), threads)
}

fn lock(threads: usize) -> Vec<Arc<CachePadded<RwLock<Arc<u64>>>>> {
    shared(RwLock::new(Arc::new(0)), threads)
}

fn register_read() -> [Contender<'static>; 2] {
    [
        Contender::new("stallfree", register, |register| *register.read()),
        Contender::new("parking_lot RwLock", lock, |lock| {
            let value = Arc::clone(&lock.read());
            *value
        }),
    ]
}

fn register_write() -> [Contender<'static>; 2] {
    [
        Contender::new("stallfree", register, |register| register.write(1)),
        Contender::new("parking_lot RwLock", lock, |lock| {
            // The lock covers neither the allocation nor the drop.
            let new = Arc::new(1);
            std::mem::replace(&mut *lock.write(), new)
        }),
    ]
}
