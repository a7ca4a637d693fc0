//! The right to be the one writer of a slot, or the one handle of a process.

use alloc::boxed::Box;

use crate::Error;
use crate::sync::{Acquire, AtomicBool, Relaxed, Release, model_has_failed};

pub(crate) struct Claim(AtomicBool);

impl Claim {
    pub(crate) fn new() -> Self {
        Self(AtomicBool::new(false))
    }

    pub(crate) fn taken() -> Self {
        Self(AtomicBool::new(true))
    }

    /// For a search through many claims.
    fn take_if_free(&self) -> bool {
        // Relaxed: the load only saves a swap on a claim that is taken.
        !self.0.load(Relaxed) && self.try_take()
    }

    #[inline]
    pub(crate) fn try_take(&self) -> bool {
        // Acquire pairs with `give_back`: the new owner sees all that the last one did.
        !self.0.swap(true, Acquire)
    }

    #[inline]
    pub(crate) fn give_back(&self) {
        if model_has_failed() {
            return;
        }
        // Release pairs with `try_take`. A swap, since loom mishandles a store that races one.
        self.0.swap(false, Release);
    }
}

/// One claim for each slot of a snapshot.
pub(crate) struct Claims(Box<[Claim]>);

impl Claims {
    pub(crate) fn new(slots: usize) -> Self {
        Self((0..slots).map(|_| Claim::new()).collect())
    }

    /// Takes the slot `wanted`, or else the first free one.
    pub(crate) fn take(&self, wanted: Option<usize>) -> Result<usize, Error> {
        let Some(id) = wanted else {
            return self.take_first_free();
        };
        let claim = self.0.get(id).ok_or(Error::OutOfRange {
            id,
            count: self.0.len(),
        })?;
        if claim.try_take() {
            Ok(id)
        } else {
            Err(Error::Taken { id })
        }
    }

    fn take_first_free(&self) -> Result<usize, Error> {
        self.0
            .iter()
            .position(Claim::take_if_free)
            .ok_or(Error::NoFreeSlot {
                slots: self.0.len(),
            })
    }

    pub(crate) fn give_back(&self, id: usize) {
        self.0[id].give_back();
    }
}
