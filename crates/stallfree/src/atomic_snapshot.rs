//! One interface to both snapshots.

#[cfg(feature = "std")]
use crate::register_snapshot;
use crate::snapshot::View;
use crate::{Error, snapshot};

/// A linearizable snapshot, for code that can take [`Snapshot`](crate::Snapshot) or
/// [`RegisterSnapshot`](crate::RegisterSnapshot).
///
/// ```
/// use stallfree::{AtomicSnapshot, Error, RegisterSnapshot, Scan, Snapshot, Update};
///
/// fn total<S: AtomicSnapshot<usize>>() -> Result<usize, Error> {
///     let snapshot = S::try_from_fn(3, |slot| slot)?;
///     snapshot.writer_at(0)?.update(10);
///     Ok(snapshot.reader().scan().iter().sum())
/// }
///
/// assert_eq!(total::<Snapshot<_>>(), Ok(13));
/// assert_eq!(total::<RegisterSnapshot<_>>(), Ok(13));
/// ```
///
/// Only this crate implements it, so that it can gain methods.
pub trait AtomicSnapshot<T>: Clone + Send + Sync + sealed::Sealed {
    /// The one writer of a slot.
    type Writer: Update<T>;
    /// A reader.
    type Reader: Scan<T>;

    /// Makes `slots` slots, of which slot `i` holds `value(i)`.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidSlots`] for no slots or more than [`MAX_SLOTS`](crate::MAX_SLOTS).
    fn try_from_fn(slots: usize, value: impl FnMut(usize) -> T) -> Result<Self, Error>;

    /// The number of slots.
    fn slots(&self) -> usize;

    /// Claims the first free slot.
    ///
    /// # Errors
    ///
    /// [`Error::NoFreeSlot`] if there is none.
    fn writer(&self) -> Result<Self::Writer, Error>;

    /// Claims the given slot.
    ///
    /// # Errors
    ///
    /// [`Error::OutOfRange`] if there is no such slot, and [`Error::Taken`] if it has a writer.
    fn writer_at(&self, slot: usize) -> Result<Self::Writer, Error>;

    /// Adds a reader.
    fn reader(&self) -> Self::Reader;
}

/// The writer of an [`AtomicSnapshot`].
pub trait Update<T>: Send + sealed::Sealed {
    /// The slot that this writer updates.
    fn slot(&self) -> usize;

    /// The slot's current value.
    fn get(&self) -> &T;

    /// Replaces the slot's value.
    fn update(&mut self, value: T);

    /// Replaces the slot's value with one made from it.
    #[inline]
    fn update_with(&mut self, make: impl FnOnce(&T) -> T) {
        self.update(make(self.get()));
    }
}

/// The reader of an [`AtomicSnapshot`].
pub trait Scan<T>: Send + sealed::Sealed {
    /// The values that all slots had at one instant during this call.
    fn scan(&mut self) -> View<'_, T>;
}

mod sealed {
    pub trait Sealed {}
}

macro_rules! implement {
    ($module:ident::$snapshot:ident) => {
        impl<T> sealed::Sealed for $module::$snapshot<T> {}
        impl<T> sealed::Sealed for $module::Writer<T> {}
        impl<T> sealed::Sealed for $module::Reader<T> {}

        impl<T: Send + Sync> AtomicSnapshot<T> for $module::$snapshot<T> {
            type Writer = $module::Writer<T>;
            type Reader = $module::Reader<T>;

            fn try_from_fn(slots: usize, value: impl FnMut(usize) -> T) -> Result<Self, Error> {
                Self::try_from_fn(slots, value)
            }

            fn slots(&self) -> usize {
                self.slots()
            }

            fn writer(&self) -> Result<Self::Writer, Error> {
                self.writer()
            }

            fn writer_at(&self, slot: usize) -> Result<Self::Writer, Error> {
                self.writer_at(slot)
            }

            fn reader(&self) -> Self::Reader {
                self.reader()
            }
        }

        impl<T: Send + Sync> Update<T> for $module::Writer<T> {
            fn slot(&self) -> usize {
                self.slot()
            }

            #[inline]
            fn get(&self) -> &T {
                self.get()
            }

            #[inline]
            fn update(&mut self, value: T) {
                self.update(value);
            }
        }

        impl<T: Send + Sync> Scan<T> for $module::Reader<T> {
            #[inline]
            fn scan(&mut self) -> View<'_, T> {
                self.scan()
            }
        }
    };
}

implement!(snapshot::Snapshot);
#[cfg(feature = "std")]
implement!(register_snapshot::RegisterSnapshot);
