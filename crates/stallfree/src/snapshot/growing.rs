//! A snapshot that starts with no slots and gains them one at a time: the inside of `PerThread`.

use core::cell::Cell;
use core::ptr;

use super::added::AddedSlot;
use super::callbacks::{self, Call};
use super::reader::Reader;
use super::shared::Shared;
use super::slot::Slot;
use super::timeline::FIRST_TIME;
use crate::sync::Arc;

pub(crate) struct Growing<T>(Arc<Shared<T>>);

/// How deep calls of the function that makes a first value may nest. If that function calls `modify` and
/// guards against its own recursion, it needs a depth of two.
const MAX_NESTED_FIRST_VALUES: usize = 4;

/// Keeps a flag raised until it is dropped, as it is if the user's code panics.
pub(crate) struct Raised<'a>(&'a Cell<bool>);

impl<'a> Raised<'a> {
    #[inline]
    pub(crate) fn new(flag: &'a Cell<bool>) -> Self {
        flag.set(true);
        Self(flag)
    }
}

impl Drop for Raised<'_> {
    #[inline]
    fn drop(&mut self) {
        self.0.set(false);
    }
}

impl<T> Growing<T> {
    pub(crate) fn new() -> Self {
        let mut no_value = |_| unreachable!("there is no slot");
        Self(Arc::new(Shared::new(FIRST_TIME, 0, &mut no_value)))
    }

    pub(crate) fn shared(&self) -> &Shared<T> {
        &self.0
    }

    pub(crate) fn reader(&self) -> Reader<T> {
        Reader::new(&self.0)
    }

    pub(crate) fn prefer_writers(&self) -> bool {
        self.0.timeline.prefer_writers()
    }

    pub(crate) fn slots(&self) -> usize {
        self.0.added.iter().count()
    }

    /// Adds a slot that only the caller may change. Its value is `first` with `change` made, so that this
    /// is one update. The caller must then wake the sleepers.
    pub(crate) fn add(&self, first: impl Fn() -> T, change: &impl Fn(&mut T)) -> &AddedSlot<T> {
        let key = ptr::from_ref(&self.0.added).addr();
        assert!(
            callbacks::depth(key) < MAX_NESTED_FIRST_VALUES,
            "the function that makes a `PerThread`'s first value calls `modify` on the same object, \
             which needs a first value again"
        );
        let call = Call::enter(key);
        let mut value = first();
        drop(call);
        change(&mut value);
        self.0.added.add(Slot::new(value), &self.0.timeline)
    }

    /// Whether a call of `modify` on this thread is using the slot.
    ///
    /// # Safety
    ///
    /// No other thread may change the slot.
    #[inline]
    pub(crate) unsafe fn is_busy(added: &AddedSlot<T>) -> bool {
        added.writer.busy.get()
    }

    /// Gives `change` back if the sleepers must be woken. The caller does that before it drops `change`.
    ///
    /// # Safety
    ///
    /// `added` is a slot of `shared` that no other thread may change, and it is not busy.
    #[inline(always)]
    pub(crate) unsafe fn modify<F>(shared: &Shared<T>, added: &AddedSlot<T>, change: F) -> Option<F>
    where
        T: Clone,
        F: Fn(&mut T),
    {
        // It is lowered before the waking, so a waker which records something can use a kept slot.
        let _busy = Raised::new(&added.writer.busy);
        // SAFETY: the caller's promise and the flag give this call the pool, which was made from the slot.
        (added.writer.pool)
            .with_mut(|pool| unsafe { (*pool).modify(change, &added.slot, &shared.timeline) })
    }
}
