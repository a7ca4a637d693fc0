//! The k-concurrency gate: see [`Gate`].

use crossbeam_utils::Backoff;

use crate::Error;
use crate::error::{check_k, or_panic};
use crate::sync::{Acquire, AtomicU32, Futex, Relaxed, SeqCst, model_has_failed};

/// Lets at most `k` threads in at a time. **This object blocks.**
///
/// Running each process inside it gives the k-concurrent runs of Gafni, He, Kuznetsov and Rieutord,
/// *Read-Write Memory and k-Set Consensus as an Affine Task* (2016). It is a counting semaphore.
///
/// ```
/// use stallfree::Gate;
///
/// let gate = Gate::new(2);
/// let (first, _second) = (gate.enter(), gate.enter());
/// assert!(gate.try_enter().is_none());
/// drop(first);
/// assert!(gate.try_enter().is_some());
/// ```
///
/// `k` threads frozen inside, or on their way out, can stop all the others. Fewer cannot, and nor can
/// a frozen waiter, because the gate has no lock of its own. It is not fair, so entering has no step
/// bound. Leaving takes 2 steps, and a system call if anyone sleeps. Nothing allocates.
#[derive(Debug)]
pub struct Gate {
    k: u32,
    inside: Futex,
    sleepers: AtomicU32,
}

impl Gate {
    /// Like [`try_new`](Self::try_new), but panics where that fails.
    #[must_use]
    #[track_caller]
    pub fn new(k: usize) -> Self {
        or_panic(Self::try_new(k))
    }

    /// Makes a gate with `k` permits.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidK`] if `k` is 0 or does not fit 32 bits.
    pub fn try_new(k: usize) -> Result<Self, Error> {
        check_k(k, u32::MAX as usize)?;
        Ok(Self {
            k: k as u32,
            inside: Futex::new(0),
            sleepers: AtomicU32::new(0),
        })
    }

    /// The number of permits.
    #[must_use]
    pub fn k(&self) -> usize {
        self.k as usize
    }

    /// Waits until fewer than `k` are inside, and goes in.
    #[inline]
    pub fn enter(&self) -> Permit<'_> {
        self.try_enter().unwrap_or_else(|| self.wait_and_enter())
    }

    /// Goes in, unless `k` are inside. It never waits, but retries when another thread enters or
    /// leaves meanwhile.
    #[must_use]
    #[inline]
    pub fn try_enter(&self) -> Option<Permit<'_>> {
        // Relaxed, here and on failure: the exchange checks the count.
        let mut inside = self.inside.word.load(Relaxed);
        while inside < self.k {
            // Acquire pairs with the drop of a permit.
            match self
                .inside
                .word
                .compare_exchange(inside, inside + 1, Acquire, Relaxed)
            {
                Ok(_) => return Some(Permit { gate: self }),
                Err(now) => inside = now,
            }
        }
        None
    }

    #[cold]
    fn wait_and_enter(&self) -> Permit<'_> {
        let backoff = Backoff::new();
        loop {
            // Spinning would only multiply the schedules of a model.
            if backoff.is_completed() || cfg!(any(loom, stallfree_hooks)) {
                self.sleep_while_full();
            } else {
                backoff.snooze();
            }
            if let Some(permit) = self.try_enter() {
                return permit;
            }
        }
    }

    fn sleep_while_full(&self) {
        // SeqCst with the drop of a permit: it sees this sleeper, or this sees the room it made.
        // Under loom the fence after either access does for both, so loom cannot see one weakened,
        // even to `Relaxed`.
        self.sleepers.fetch_add(1, SeqCst);
        if self.inside.word.load(SeqCst) == self.k {
            self.inside.wait(self.k);
        }
        // Relaxed: a count that is too high costs only a wake-up.
        self.sleepers.fetch_sub(1, Relaxed);
    }
}

/// A place inside a [`Gate`], given back when this is dropped, by a panic too.
#[derive(Debug)]
#[must_use = "dropping the permit leaves the gate at once"]
pub struct Permit<'a> {
    gate: &'a Gate,
}

impl Drop for Permit<'_> {
    #[inline]
    fn drop(&mut self) {
        if model_has_failed() {
            return;
        }
        // SeqCst: see `sleep_while_full`. Releases to `try_enter`.
        self.gate.inside.word.fetch_sub(1, SeqCst);
        // loom cannot see this weakened, even to `Relaxed`, because a fence follows the access above.
        if self.gate.sleepers.load(SeqCst) != 0 {
            // All of them, because a single one might be frozen before it takes the place.
            self.gate.inside.wake_all();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_largest_gate_fills_without_wrapping() {
        let gate = Gate::new(u32::MAX as usize);
        gate.inside.word.store(u32::MAX - 1, Relaxed);
        let last = gate.try_enter();
        assert!(last.is_some() && gate.try_enter().is_none());
        drop(last);
        assert!(gate.try_enter().is_some());
    }
}
