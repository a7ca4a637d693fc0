//! A snapshot that starts with no slots and gains one when none is free: the inside of `PerThread`.

use core::cell::Cell;

use super::added::AddedSlot;
use super::reader::Reader;
use super::shared::Shared;
use super::slot::Slot;
use super::timeline::FIRST_TIME;
use crate::claim::Lease;
use crate::sync::Arc;

pub(crate) struct Growing<T>(Arc<Shared<T>>);

/// Marks a slot as busy, until the call ends or unwinds.
struct Busy<'a>(&'a Cell<bool>);

impl Drop for Busy<'_> {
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

    pub(crate) fn reader(&self) -> Reader<T> {
        Reader::new(&self.0)
    }

    pub(crate) fn prefer_writers(&self) -> bool {
        self.0.timeline.prefer_writers()
    }

    pub(crate) fn slots(&self) -> usize {
        self.0.added.iter().count()
    }

    /// # Safety
    ///
    /// This thread has the slot's claim.
    #[inline]
    pub(crate) unsafe fn is_busy(added: &AddedSlot<T>) -> bool {
        added.writer.busy.get()
    }

    /// Claims a slot that is not busy, if one is free when this comes to it.
    pub(crate) fn claim(&self) -> Option<(&AddedSlot<T>, Lease)> {
        let added = self.0.added.iter().find(|added| {
            // SAFETY: the claim was just taken. A slot that is still busy was given back in the middle
            // of a call, as `process::exit` does. It keeps that claim, and is never used again.
            added.claim.take_if_free() && !unsafe { Self::is_busy(added) }
        })?;
        Some((added, Lease::new(&added.claim)))
    }

    /// Adds a claimed slot, which is an update. The caller must then [`wake`](Self::wake).
    pub(crate) fn add(&self, first: impl FnOnce() -> T) -> (&AddedSlot<T>, Lease) {
        let added = self.0.added.add(Slot::new(first()), &self.0.timeline);
        (added, Lease::new(&added.claim))
    }

    pub(crate) fn wake(&self) {
        self.0.sleepers.wake();
    }

    /// # Safety
    ///
    /// `slot` is one of this snapshot's, this thread has its claim, and it is not busy.
    #[inline(always)]
    pub(crate) unsafe fn modify(&self, added: &AddedSlot<T>, change: impl Fn(&mut T))
    where
        T: Clone,
    {
        added.writer.busy.set(true);
        let busy = Busy(&added.writer.busy);
        // SAFETY: the claim and the mark give this call the pool, which was made from the slot.
        let retired = (added.writer.pool)
            .with_mut(|pool| unsafe { (*pool).modify(change, &added.slot, &self.0.timeline) });
        // First, so that a waker which records something needs no second slot.
        drop(busy);
        if retired.is_some() {
            self.wake();
        }
    }
}
