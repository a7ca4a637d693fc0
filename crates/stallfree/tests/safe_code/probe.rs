//! A value that accounts for its life, and calls a test's hook whenever the crate runs its code.

use std::cell::{Cell, RefCell};
use std::cmp::Ordering;
use std::collections::BTreeSet;
use std::panic::{self, AssertUnwindSafe};
use std::rc::Rc;

/// A place where the crate runs its user's code.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Callback {
    Clone,
    Closure,
    Compare,
    Drop,
}

type Hook = Box<dyn FnMut(Callback)>;

thread_local! {
    static ALIVE: RefCell<BTreeSet<u64>> = const { RefCell::new(BTreeSet::new()) };
    static NEXT_SERIAL: Cell<u64> = const { Cell::new(0) };
    static HOOK: Cell<Option<Hook>> = const { Cell::new(None) };
}

/// Fails if it is used after its drop or dropped twice. It must stay on its thread.
#[derive(Debug)]
pub(crate) struct Probe {
    /// On the heap, so that a sanitizer sees misuse too.
    serial: Box<u64>,
    number: usize,
}

impl Probe {
    pub(crate) fn new(number: usize) -> Self {
        let serial = NEXT_SERIAL.replace(NEXT_SERIAL.get() + 1);
        ALIVE.with_borrow_mut(|alive| alive.insert(serial));
        Self {
            serial: Box::new(serial),
            number,
        }
    }

    /// For the body of a closure that the crate calls.
    pub(crate) fn from_closure(number: usize) -> Self {
        call(Callback::Closure);
        Self::new(number)
    }

    pub(crate) fn number(&self) -> usize {
        let alive = ALIVE.with_borrow(|alive| alive.contains(&self.serial));
        assert!(alive, "a value is used after its drop");
        self.number
    }

    pub(crate) fn alive() -> usize {
        ALIVE.with_borrow(BTreeSet::len)
    }
}

impl Clone for Probe {
    fn clone(&self) -> Self {
        call(Callback::Clone);
        Self::new(self.number())
    }
}

impl Drop for Probe {
    fn drop(&mut self) {
        let first = ALIVE.with_borrow_mut(|alive| alive.remove(&self.serial));
        assert!(first, "a value is dropped twice");
        call(Callback::Drop);
    }
}

impl Ord for Probe {
    fn cmp(&self, other: &Self) -> Ordering {
        call(Callback::Compare);
        self.number().cmp(&other.number())
    }
}

impl PartialOrd for Probe {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Probe {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Probe {}

pub(crate) fn numbers<'a>(values: impl IntoIterator<Item = &'a Probe>) -> Vec<usize> {
    values.into_iter().map(Probe::number).collect()
}

/// The hook is out while it runs, so it does not see its own callbacks, and is gone if it panics.
fn call(callback: Callback) {
    if let Some(mut hook) = HOOK.take() {
        hook(callback);
        HOOK.set(Some(hook));
    }
}

/// Runs `body` with `hook` called at each callback, and returns the callbacks that there were.
pub(crate) fn with_hook(mut hook: impl FnMut() + 'static, body: impl FnOnce()) -> Vec<Callback> {
    let seen = Rc::new(RefCell::new(Vec::new()));
    let log = Rc::clone(&seen);
    HOOK.set(Some(Box::new(move |callback| {
        log.borrow_mut().push(callback);
        hook();
    })));
    body();
    drop(HOOK.take());
    seen.take()
}

struct Injected;

/// Runs `scenario` with a panic at its first callback, again with one at its second, and so on.
/// Each time, every value must be dropped exactly once. Returns the kinds of callback, in order.
pub(crate) fn panic_at_each_callback(scenario: impl Fn()) -> Vec<Callback> {
    let mut callbacks = with_hook(|| (), &scenario);
    for (fatal, callback) in callbacks.iter().enumerate() {
        let mut turns = 0..;
        let hook = move || {
            if turns.next() == Some(fatal) {
                // Unlike `panic!`, this prints nothing.
                panic::resume_unwind(Box::new(Injected));
            }
        };
        let reached = with_hook(hook, || _ = attempt(&scenario));
        assert_eq!(reached.len(), fatal + 1, "the scenario does not repeat");
        assert_eq!(Probe::alive(), 0, "a leak after {callback:?} {fatal}");
    }
    callbacks.sort();
    callbacks.dedup();
    callbacks
}

/// Catches an injected panic, and no other.
pub(crate) fn attempt<R>(operation: impl FnOnce() -> R) -> Option<R> {
    match panic::catch_unwind(AssertUnwindSafe(operation)) {
        Ok(result) => Some(result),
        Err(payload) if payload.is::<Injected>() => None,
        Err(payload) => panic::resume_unwind(payload),
    }
}

#[test]
#[should_panic = "a leak after Closure 0"]
fn the_account_sees_a_leak() {
    let leaked = RefCell::new(Vec::new());
    panic_at_each_callback(|| {
        leaked.borrow_mut().push(Probe::new(0));
        Probe::from_closure(1);
        leaked.take();
    });
}
