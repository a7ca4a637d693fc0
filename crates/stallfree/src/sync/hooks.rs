//! A call before each step, with which tests count steps, freeze a thread or switch to another.
//!
//! The hook does not see the reference counts of `Arc`, and sees a register access as one step.

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::rc::Rc;
use std::thread::AccessError;

/// The step that a thread is about to take.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// An atomic load or a register read.
    Load,
    /// An atomic store or a register write.
    Store,
    /// A swap, compare-and-swap or fetch-and-add.
    ReadModifyWrite,
    /// The barrier with which a scan orders the writers of biased slots.
    Barrier,
    /// A sleep. In this build it ends at once, and the sleeper tries again.
    Wait,
}

type Hook = Rc<dyn Fn(Access)>;
/// By the address of their declarations.
type Locals = BTreeMap<usize, Rc<dyn Any>>;

std::thread_local! {
    static HOOK: RefCell<Option<Hook>> = const { RefCell::new(None) };
    static TASK: Cell<fn() -> usize> = const { Cell::new(|| 0) };
    /// The crate's thread-locals, by task.
    static LOCALS: RefCell<BTreeMap<usize, Locals>> = RefCell::default();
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

/// Gives each task on this OS thread its own thread-locals. `current` names the task that is running.
pub fn set_tasks(current: fn() -> usize) {
    TASK.set(current);
}

/// Drops the running task's thread-locals, as the end of a thread would.
pub fn end_task() {
    // Dropped after the borrow ends, since that takes steps.
    while let Some(locals) = LOCALS.with_borrow_mut(|tasks| tasks.remove(&TASK.get()())) {
        drop(locals);
    }
}

/// A thread-local of each task, with its first value.
pub(crate) struct Local<T>(pub(crate) fn() -> T);

impl<T> Local<T> {
    pub(crate) fn try_with<R>(&'static self, with: impl FnOnce(&T) -> R) -> Result<R, AccessError> {
        let local = LOCALS.try_with(|tasks| {
            let mut tasks = tasks.borrow_mut();
            let locals = tasks.entry(TASK.get()()).or_default();
            let local = locals.entry(std::ptr::from_ref(self).addr());
            Rc::clone(local.or_insert_with(|| Rc::new(self.0())))
        })?;
        Ok(with(local.downcast_ref().expect("an address has one type")))
    }
}
