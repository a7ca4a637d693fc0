//! A call before each step, with which tests count steps, freeze a thread or switch to another.
//!
//! The hook does not see the reference counts of `Arc`, and sees a register access as one step.

use std::cell::RefCell;
use std::rc::Rc;

/// The step that a thread is about to take.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// An atomic load or a register read.
    Load,
    /// An atomic store or a register write.
    Store,
    /// A swap, compare-and-swap or fetch-and-add.
    ReadModifyWrite,
    /// A sleep at the gate. In this build it ends at once, and the gate tries again.
    Wait,
}

type Hook = Rc<dyn Fn(Access)>;

std::thread_local! {
    static HOOK: RefCell<Option<Hook>> = const { RefCell::new(None) };
}

/// Calls `hook` before each step of this OS thread, and so of every shuttle task on it.
pub fn set(hook: impl Fn(Access) + 'static) {
    // The old hook is dropped after the borrow ends, since its drop may take steps.
    HOOK.replace(Some(Rc::new(hook)));
}

/// Removes this thread's hook.
pub fn clear() {
    HOOK.take();
}

pub(super) fn before(access: Access) {
    // Cloned out, because a hook may switch to a task that takes steps on the same thread.
    if let Ok(Some(hook)) = HOOK.try_with(|hook| hook.borrow().clone()) {
        hook(access);
    }
}
