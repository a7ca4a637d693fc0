//! An atomic register of any value.

use alloc::sync::Arc;
use core::fmt;

use crate::sync::ArcCell;

/// One value that any thread can read or replace: an atomic register (Lamport, 1986).
///
/// ```
/// use stallfree::Register;
///
/// let register = Register::new("old");
/// let before = register.read();
/// register.write("new");
/// assert_eq!((*before, *register.read()), ("old", "new"));
/// ```
///
/// Reads and writes are linearizable, and count as one step in the bounds of what is built on them.
/// Underneath is [arc-swap](https://docs.rs/arc-swap), whose store is lock-free and not wait-free,
/// and which loom cannot see inside. A write allocates, and either operation may free an old value.
/// A thread's first use of any register allocates too, and registers a thread-local destructor, for
/// which the C library may take a lock.
///
/// **Writes slow down for good once many threads have used arc-swap.** It keeps one list for the whole
/// process, with an entry for each thread that has used any arc-swap at the same time as the others.
/// The list never shrinks, and every write visits all of it: a write of 66 ns takes 17 µs after 1,000
/// threads have come and gone. In such a program, use a [`Snapshot`](crate::Snapshot) with one slot.
///
/// That list is a `static`, so a program that loads a `cdylib` may have two. Do not share a register, or
/// a [`RegisterSnapshot`](crate::RegisterSnapshot), across such a boundary: a write on one side could free
/// a value that the other is reading.
pub struct Register<T>(ArcCell<T>);

impl<T> Register<T> {
    /// Makes a register that holds `value`.
    #[must_use]
    pub fn new(value: T) -> Self {
        Self(ArcCell::new(Arc::new(value)))
    }

    /// The value last written.
    #[must_use]
    pub fn read(&self) -> Arc<T> {
        self.0.load()
    }

    /// Replaces the value.
    pub fn write(&self, value: T) {
        self.0.store(Arc::new(value));
    }
}

impl<T: Default> Default for Register<T> {
    fn default() -> Self {
        Self::new(T::default())
    }
}

impl<T: fmt::Debug> fmt::Debug for Register<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Register").field(&self.read()).finish()
    }
}
