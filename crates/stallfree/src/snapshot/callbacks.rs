//! Guards round an executor's wakers, which may panic or update the snapshot. Both need `std`.

/// Calls `call` on every item, and then goes on with the first panic, if there was one.
#[cfg(all(feature = "std", not(loom)))]
pub(super) fn for_each_despite_panics<I>(items: impl Iterator<Item = I>, call: impl Fn(I)) {
    use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

    let panics = items.filter_map(|item| catch_unwind(AssertUnwindSafe(|| call(item))).err());
    if let Some(first) = panics.reduce(|first, _| first) {
        resume_unwind(first);
    }
}

/// Without `std` a panic cannot be caught, and under loom it must not be.
#[cfg(not(all(feature = "std", not(loom))))]
pub(super) fn for_each_despite_panics<I>(items: impl Iterator<Item = I>, call: impl Fn(I)) {
    items.for_each(call);
}

#[cfg(feature = "std")]
pub(super) use with_std::{inside, is_inside};

#[cfg(feature = "std")]
mod with_std {
    use alloc::vec::Vec;
    use core::cell::Cell;
    use core::mem::{self, ManuallyDrop};

    use crate::sync::{local, model_has_failed};

    /// The keys of this thread's calls of `inside` that have not returned. Coroutines can make those
    /// return in any order.
    #[derive(Default)]
    struct Keys {
        first: Option<usize>,
        /// Allocates only if a waker updates. It is freed when empty, so the thread needs no destructor.
        nested: ManuallyDrop<Vec<usize>>,
    }

    local! {
        static KEYS: Cell<Option<Keys>> = Cell::new(None);
    }

    /// The keys are out of the cell meanwhile, since the allocator too may update a snapshot.
    fn with_keys<R>(action: impl FnOnce(&mut Keys) -> R) -> Option<R> {
        let result = KEYS.try_with(|cell| {
            let mut keys = cell.take().unwrap_or_default();
            let result = action(&mut keys);
            cell.set(Some(keys));
            result
        });
        result.ok()
    }

    struct Entered(usize);

    impl Drop for Entered {
        fn drop(&mut self) {
            if model_has_failed() {
                return;
            }
            with_keys(|Keys { first, nested }| {
                first.take_if(|key| *key == self.0);
                nested.retain(|&key| key != self.0);
                if nested.is_empty() {
                    drop(mem::take(&mut **nested));
                }
            });
        }
    }

    pub(in super::super) fn inside(key: usize, call: impl FnOnce()) {
        with_keys(|keys| match keys.first {
            None => keys.first = Some(key),
            Some(_) => keys.nested.push(key),
        });
        let _entered = Entered(key);
        call();
    }

    /// Whether this thread is in a call of `inside` with this key.
    pub(in super::super) fn is_inside(key: usize) -> bool {
        with_keys(|keys| keys.first == Some(key) || keys.nested.contains(&key)) == Some(true)
    }
}

#[cfg(not(feature = "std"))]
pub(super) fn inside(_key: usize, call: impl FnOnce()) {
    call();
}

#[cfg(not(feature = "std"))]
pub(super) fn is_inside(_key: usize) -> bool {
    false
}
