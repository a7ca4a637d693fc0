//! The readers that wait for a change, and their wakers.
//!
//! A sleeper arms a *cell* with its waker, is counted, and then looks for a change once more. A
//! writer makes its change and then reads the count. All four accesses are `SeqCst`, so one sees
//! the other. A scan leaves each slot closed, so only an update that retires a value need look.
//!
//! A writer never takes a waker away, because it could be frozen with it in hand. It calls the waker
//! where it lies, and disarms the cell only afterwards, so until then other writers call it too.
//! The cell counts these *users*, and the last to leave drops the waker. A sleeper does not wait for
//! that, but takes another cell the next time.

use core::ptr;
use core::task::Waker;

use super::callbacks;
use super::list::List;
use crate::sync::{
    Acquire, AtomicUsize, ContendedU64, Relaxed, Release, SeqCst, UnsafeCell, model_has_failed,
};

pub(super) struct Sleepers {
    count: ContendedU64,
    cells: List<WakerCell>,
}

pub(super) struct WakerCell {
    word: AtomicUsize,
    /// Written by whoever moves the word from `FREE` or `FULL` to `USER`, and read by those who
    /// became users while it was `ARMED`.
    waker: UnsafeCell<Option<Waker>>,
}

const FREE: usize = 0;
/// There is a waker, which nobody has begun to drop.
const FULL: usize = 1;
/// Its sleeper is still there, and no call of it has returned.
const ARMED: usize = 2;
/// One user: the sleeper, or a writer.
const USER: usize = 4;

impl Sleepers {
    pub(super) fn new() -> Self {
        Self {
            count: ContendedU64::new(0),
            cells: List::new(),
        }
    }

    /// The caller must then look for a change, and some time [`leave`](Self::leave).
    pub(super) fn join(&self, waker: Waker) -> &WakerCell {
        let reused = self.cells.iter().find(|cell| {
            // Relaxed: the exchange checks it.
            cell.word.load(Relaxed) == FREE
                // Acquire pairs with the end of `WakerCell::leave`, which emptied the cell.
                && (cell.word.compare_exchange(FREE, USER, Acquire, Relaxed)).is_ok()
        });
        let cell = reused.unwrap_or_else(|| {
            self.cells.push(WakerCell {
                word: AtomicUsize::new(USER),
                waker: UnsafeCell::new(None),
            })
        });
        // SAFETY: this call has the cell, and has not armed it.
        cell.waker.with_mut(|place| unsafe { *place = Some(waker) });
        // Release pairs with `WakerCell::wake`.
        cell.word.fetch_add(FULL | ARMED, Release);
        // Releases the cell to `wake`. That it must also come before the caller's look at the
        // slots, loom cannot see.
        self.count.fetch_add(1, SeqCst);
        cell
    }

    /// # Safety
    ///
    /// `cell` is from [`join`](Self::join), and is left only once.
    pub(super) unsafe fn leave(&self, cell: &WakerCell) {
        // Relaxed: a count that is too high costs only a walk.
        self.count.fetch_sub(1, Relaxed);
        drop(User {
            cell,
            disarms: true,
        });
    }

    #[inline]
    pub(super) fn wake(&self) {
        // Acquires the cells from `join`. That it must also come after the caller's change, loom
        // cannot see.
        if self.count.load(SeqCst) != 0 {
            self.wake_each();
        }
    }

    #[cold]
    fn wake_each(&self) {
        callbacks::for_each_despite_panics(self.cells.iter(), WakerCell::wake);
    }
}

impl WakerCell {
    fn wake(&self) {
        let key = ptr::from_ref(self).addr();
        // Relaxed: the count has made the arming visible. A waker that updates the snapshot is not
        // called again from inside itself, where the outer call does for both.
        if self.word.load(Relaxed) & ARMED == 0 || callbacks::is_inside(key) {
            return;
        }
        // Acquire pairs with `join`.
        let armed = self.word.fetch_add(USER, Acquire) & ARMED != 0;
        let _user = User {
            cell: self,
            disarms: armed,
        };
        if armed {
            self.waker.with(|waker| {
                // SAFETY: the cell is not written again until this user has left.
                let waker = unsafe { &*waker };
                callbacks::inside(key, || waker.iter().for_each(Waker::wake_by_ref));
            });
        }
    }

    fn leave(&self) {
        // Release pairs with the exchange, so that calls of the waker come before its drop.
        let last = self.word.fetch_sub(USER, Release) == FULL | USER;
        // If this fails then another user has come, and tries the same. Acquire pairs with the above.
        if last && (self.word.compare_exchange(FULL, USER, Acquire, Relaxed)).is_ok() {
            // SAFETY: there was no other user, and any that comes now finds the cell disarmed.
            let waker = self.waker.with_mut(|place| unsafe { (*place).take() });
            // Release pairs with `join`.
            self.word.fetch_sub(USER, Release);
            drop(waker);
        }
    }
}

/// Leaves a cell when dropped, as it is if the waker panics.
struct User<'a> {
    cell: &'a WakerCell,
    disarms: bool,
}

impl Drop for User<'_> {
    fn drop(&mut self) {
        if model_has_failed() {
            return;
        }
        if self.disarms {
            // Relaxed: it publishes nothing. A cell is not reused while it has a user, so this
            // cannot disarm a later sleeper.
            self.cell.word.fetch_and(!ARMED, Relaxed);
        }
        self.cell.leave();
    }
}
