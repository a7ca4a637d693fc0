//! Replicas that race while their user's `apply`, `clone` and `drop` panic now and then. The step
//! tests use this too.

use std::collections::BTreeMap;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use stallfree::replicated::Limits;
use stallfree::{Replicated, StateMachine};

struct Fault;

/// Each state and each operation holds one, so its count shows a leak.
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
type Id = (usize, usize);

#[derive(Clone)]
struct List {
    ids: Vec<Id>,
    len: usize,
    fused: Fused,
}

impl StateMachine for List {
    type Operation = Box<(Id, Fused)>;
    /// The place of the operation in the list.
    type Output = usize;

    fn apply(&mut self, operation: &Self::Operation) -> usize {
        assert_eq!(self.ids.len(), self.len, "half changed");
        self.ids.push(operation.0);
        self.fused.0.callback();
        self.len += 1;
        self.len - 1
    }
}

/// What a thread has learnt about the final list.
#[derive(Debug)]
pub(super) enum Fact {
    At(Id, usize),
    /// The operation unwound, and then a call on its replica saw a list of this length.
    AbsentOrBefore(Id, usize),
}

pub(super) struct Faulty {
    shared: Replicated<List>,
    fuse: Arc<Fuse>,
}

impl Faulty {
    /// `pause` is called in each callback, and one in `period` of them panics.
    pub(super) fn new(limits: Limits, period: usize, pause: fn()) -> Self {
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
        let shared = Replicated::with_limits(list, limits);
        Self { shared, fuse }
    }

    /// Writes, and reads at every third turn. After every second panic it gives its place up.
    /// `around` runs each turn.
    pub(super) fn play(
        &self,
        thread: usize,
        turns: usize,
        around: impl Fn(&mut dyn FnMut()),
    ) -> Vec<Fact> {
        let (mut seat, mut unwound, mut facts, mut panics) = (None, Vec::new(), Vec::new(), 0);
        for turn in 0..turns {
            let (id, writes, mut last) = ((thread, turn), turn % 3 != 2, None);
            around(&mut || {
                last = survived(|| {
                    let replica = seat.get_or_insert_with(|| self.shared.join().unwrap());
                    if writes {
                        let operation = Box::new((id, Fused(Arc::clone(&self.fuse))));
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
                survived(|| seat = None);
            }
        }
        survived(|| seat = None);
        facts
    }

    /// Returns whether an operation that unwound took effect, and whether one did not.
    pub(super) fn check(self, facts: &[Fact]) -> [bool; 2] {
        self.fuse.period.store(usize::MAX, Relaxed);
        let ids = self.shared.join().unwrap().read().ids.clone();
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
