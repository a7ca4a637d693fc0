//! Values that know whether they have been dropped.

use std::cell::RefCell;
use std::collections::BTreeSet;

thread_local! {
    static ALIVE: RefCell<BTreeSet<(usize, u64)>> = const { RefCell::new(BTreeSet::new()) };
}

/// No two with the same numbers exist at once.
#[derive(Debug)]
pub(crate) struct Tracked {
    owner: usize,
    version: u64,
}

impl Tracked {
    pub(crate) fn new(owner: usize, version: u64) -> Self {
        assert!(ALIVE.with_borrow_mut(|alive| alive.insert((owner, version))));
        Self { owner, version }
    }

    /// Fails unless the value is alive and belongs to `owner`.
    pub(crate) fn version(&self, owner: usize) -> u64 {
        let alive = ALIVE.with_borrow(|alive| alive.contains(&(self.owner, self.version)));
        assert!(alive, "{self:?} is used after its drop");
        assert_eq!(self.owner, owner);
        self.version
    }

    pub(crate) fn alive(owner: usize) -> usize {
        ALIVE.with_borrow(|alive| alive.range((owner, 0)..=(owner, u64::MAX)).count())
    }

    pub(crate) fn assert_all_dropped() {
        ALIVE.with_borrow(|alive| assert!(alive.is_empty(), "leaked: {alive:?}"));
    }
}

impl Drop for Tracked {
    fn drop(&mut self) {
        let once = ALIVE.with_borrow_mut(|alive| alive.remove(&(self.owner, self.version)));
        assert!(
            once || std::thread::panicking(),
            "{self:?} is dropped twice"
        );
    }
}
