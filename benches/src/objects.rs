//! The objects that have no benchmark of their own, each beside its lock.

use std::mem;
use std::sync::Arc;

use parking_lot::RwLock;
use stallfree::Register;
use stallfree_bench::Contender;
use stallfree_bench::objects::{self, Object};

use crate::shared::shared;

/// A name, our object, and the lock.
pub type Case = (&'static str, [Contender<'static>; 2]);

/// Every case, in the order of the tables. k is 2, unless the name says otherwise.
#[must_use]
pub fn cases() -> Vec<Case> {
    let register = |threads| shared(Register::new(0), threads);
    let lock = |threads| shared(RwLock::new(Arc::new(0)), threads);
    let (ours, peer) = ("stallfree", "parking_lot RwLock");
    // The lock covers neither the allocation nor the drop.
    let swap = |lock: &RwLock<_>, new| mem::replace(&mut *lock.write(), new);
    let load = |lock: &RwLock<Arc<u64>>| Arc::clone(&lock.read());
    let reads = [
        Contender::new(ours, register, |it| *it.read()),
        Contender::new(peer, lock, move |it| *load(it)),
    ];
    let writes = [
        Contender::new(ours, register, |it| it.write(1_u64)),
        Contender::new(peer, lock, move |it| swap(it, Arc::new(1))),
    ];
    let with_k = |object, k| objects::contenders(object, k).expect("k is in range");
    let elsewhere = [
        "snapshot",
        "register",
        "replicated",
        "per-thread",
        "per-thread-prefer-writers",
    ];
    let shipped = Object::PRIMITIVES
        .iter()
        .filter(|it| !elsewhere.contains(&it.name()));
    let more = [
        ("set-consensus, k = 1", with_k(Object::SetConsensus, 1)),
        ("full information", objects::full_information()),
        ("register, read", reads),
        ("register, write", writes),
    ];
    let shipped = shipped.map(|&it| (it.name(), with_k(it, 2)));
    shipped.chain(more).collect()
}
