//! Replicas that race while their user's `apply`, `clone` and `drop` panic now and then.

use std::collections::BTreeMap;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

/// Defines `fn faulty(limits, period, pause)`, which makes a [`Faulty`] of the build that the caller
/// knows as `stallfree`.
#[macro_export]
macro_rules! define_faulty {
    () => {
        #[derive(Clone)]
        struct FaultyList($crate::faulty::List);

        impl stallfree::StateMachine for FaultyList {
            type Operation = Box<$crate::faulty::Push>;
            type Output = usize;

            fn apply(&mut self, push: &Self::Operation) -> usize {
                self.0.apply(push)
            }
        }

        struct FaultyReplica(stallfree::Replica<FaultyList>);

        impl $crate::faulty::Replica for FaultyReplica {
            type Shared = stallfree::Replicated<FaultyList>;

            fn join(shared: &Self::Shared) -> Self {
                Self(shared.join().unwrap())
            }

            fn apply(&mut self, push: Box<$crate::faulty::Push>) -> usize {
                self.0.apply(push)
            }

            fn read(&mut self) -> &$crate::faulty::List {
                &self.0.read().0
            }
        }

        fn faulty(
            limits: stallfree::replicated::Limits,
            period: usize,
            pause: fn(),
        ) -> $crate::faulty::Faulty<FaultyReplica> {
            let share = |list| stallfree::Replicated::with_limits(FaultyList(list), limits);
            $crate::faulty::Faulty::new(share, period, pause)
        }
    };
}

/// A `stallfree::Replica` of a [`List`], in any build.
pub trait Replica {
    /// The `Replicated` that it joins.
    type Shared;

    /// `Replicated::join`.
    fn join(shared: &Self::Shared) -> Self;
    /// `Replica::apply`.
    fn apply(&mut self, push: Box<Push>) -> usize;
    /// `Replica::read`.
    fn read(&mut self) -> &List;
}

struct Fault;

/// Each state and each operation holds one, so its count shows a leak.
#[derive(Debug)]
struct Fuse {
    /// One callback in so many panics.
    period: AtomicUsize,
    callbacks: AtomicUsize,
    pause: fn(),
}

impl Fuse {
    fn callback(&self) {
        (self.pause)();
        let (turn, period) = (
            self.callbacks.fetch_add(1, Relaxed),
            self.period.load(Relaxed),
        );
        if turn % period == period - 1 && !std::thread::panicking() {
            // Unlike `panic!`, this prints nothing.
            panic::resume_unwind(Box::new(Fault));
        }
    }
}

/// Catches a [`Fault`], and no other panic.
fn survived<R>(call: impl FnOnce() -> R) -> Option<R> {
    let result = panic::catch_unwind(AssertUnwindSafe(call));
    let pass_on = |cause: Box<dyn std::any::Any + Send>| {
        if !cause.is::<Fault>() {
            panic::resume_unwind(cause);
        }
    };
    result.map_err(pass_on).ok()
}

#[derive(Debug)]
struct Fused(Arc<Fuse>);

impl Clone for Fused {
    fn clone(&self) -> Self {
        self.0.callback();
        Self(Arc::clone(&self.0))
    }
}

impl Drop for Fused {
    fn drop(&mut self) {
        self.0.callback();
    }
}

/// The thread that made an operation, and its turn.
pub type Id = (usize, usize);

/// The one operation on a [`List`].
#[derive(Debug)]
pub struct Push {
    id: Id,
    _fused: Fused,
}

/// The replicated state.
#[derive(Clone, Debug)]
pub struct List {
    ids: Vec<Id>,
    len: usize,
    fused: Fused,
}

impl List {
    /// Returns the place of the operation in the list.
    pub fn apply(&mut self, push: &Push) -> usize {
        assert_eq!(self.ids.len(), self.len, "half changed");
        self.ids.push(push.id);
        self.fused.0.callback();
        self.len += 1;
        self.len - 1
    }
}

/// What a thread has learnt about the final list.
#[derive(Debug)]
pub enum Fact {
    /// The operation is at this place.
    At(Id, usize),
    /// The operation unwound, and then a call on its replica saw a list of this length.
    AbsentOrBefore(Id, usize),
}

/// A replicated list whose callbacks panic.
#[derive(Debug)]
pub struct Faulty<R: Replica> {
    shared: R::Shared,
    fuse: Arc<Fuse>,
}

impl<R: Replica> Faulty<R> {
    /// `pause` is called in each callback, and one in `period` of them panics.
    pub fn new(share: impl FnOnce(List) -> R::Shared, period: usize, pause: fn()) -> Self {
        let fuse = Arc::new(Fuse {
            period: period.into(),
            callbacks: 0.into(),
            pause,
        });
        let list = List {
            ids: Vec::new(),
            len: 0,
            fused: Fused(Arc::clone(&fuse)),
        };
        let shared = share(list);
        Self { shared, fuse }
    }

    /// Writes, and reads at every third turn. After every second panic it gives its place up.
    /// `around` runs each turn.
    pub fn play(
        &self,
        thread: usize,
        turns: usize,
        around: impl Fn(&mut dyn FnMut()),
    ) -> Vec<Fact> {
        let (mut joined, mut unwound, mut facts, mut panics) = (None, Vec::new(), Vec::new(), 0);
        for turn in 0..turns {
            let (id, writes, mut last) = ((thread, turn), turn % 3 != 2, None);
            around(&mut || {
                last = survived(|| {
                    let replica = joined.get_or_insert_with(|| R::join(&self.shared));
                    if writes {
                        let operation = Box::new(Push {
                            id,
                            _fused: Fused(Arc::clone(&self.fuse)),
                        });
                        return Some((id, replica.apply(operation)));
                    }
                    let list = replica.read();
                    assert_eq!(list.ids.len(), list.len, "half changed");
                    list.ids.last().map(|&id| (id, list.len - 1))
                });
            });
            if let Some(last) = last {
                let len = last.map_or(0, |(_, place)| place + 1);
                facts.extend(unwound.drain(..).map(|id| Fact::AbsentOrBefore(id, len)));
                facts.extend(last.map(|(id, place)| Fact::At(id, place)));
                continue;
            }
            unwound.extend(writes.then_some(id));
            panics += 1;
            if panics % 2 == 0 {
                unwound.clear();
                survived(|| joined = None);
            }
        }
        survived(|| joined = None);
        facts
    }

    /// Returns whether an operation that unwound took effect, and whether one did not.
    pub fn check(self, facts: &[Fact]) -> [bool; 2] {
        self.fuse.period.store(usize::MAX, Relaxed);
        let ids = R::join(&self.shared).read().ids.clone();
        let places = BTreeMap::from_iter(ids.iter().zip(0..));
        assert_eq!(places.len(), ids.len(), "one took effect twice");
        let mut fates = [false; 2];
        for fact in facts {
            match fact {
                Fact::At(id, place) => assert_eq!(places.get(id), Some(place), "{fact:?}"),
                Fact::AbsentOrBefore(id, len) => {
                    assert!(places.get(id).is_none_or(|place| place < len), "{fact:?}");
                    fates[usize::from(!places.contains_key(id))] = true;
                }
            }
        }
        drop(self.shared);
        assert_eq!(Arc::strong_count(&self.fuse), 1, "something leaked");
        fates
    }
}
