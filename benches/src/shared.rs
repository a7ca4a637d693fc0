//! Ways to share any data between threads, each used in its fastest way that keeps writes
//! linearizable. They are the peers of both `Snapshot` and `Replicated`.

use std::sync::Arc;

use arc_swap::{ArcSwap, Cache};
use crossbeam_utils::CachePadded;
use left_right::{Absorb, ReadHandle, WriteHandle};

/// An array that starts at zero.
pub trait Data: Clone + Send + Sync + 'static {
    /// An array of so many `slots`.
    fn new(slots: usize) -> Self;
    /// Fills a slot with `count`.
    fn set(&mut self, slot: usize, count: u64);
    /// Reads that `slot`, or all of them.
    fn get(&self, slot: usize) -> u64;
}

/// The size of an object.
#[derive(Clone, Copy, Debug)]
pub struct Size {
    /// The length of its array.
    pub slots: usize,
    /// How many handles it has. All can read.
    pub handles: usize,
    /// How many of the first handles write.
    pub writers: usize,
    /// How many slots each writer has, if a slot has only one.
    pub share: usize,
}

/// One thread's access to shared [`Data`].
pub trait Handle: Send + Sized + 'static {
    /// The handles of a new object.
    fn all(size: Size) -> Vec<Self>;
    /// Any read that starts afterwards sees this.
    fn set(&mut self, slot: usize, count: u64);
    /// As [`Data::get`].
    fn get(&mut self, slot: usize) -> u64;
}

/// Padded, so that the object does not share a line with its reference count.
pub type Shared<T> = Arc<CachePadded<T>>;

/// So many `handles` to `object`.
pub fn shared<T>(object: T, handles: usize) -> Vec<Shared<T>> {
    let object = Arc::new(CachePadded::new(object));
    vec![object; handles]
}

/// A read works in place under the lock, and copies nothing.
macro_rules! one_lock {
    ($($lock:ident)::+, $write:ident, $read:ident $(, $unwrap:ident)?) => {
        impl<D: Data> Handle for Shared<$($lock)::+<D>> {
            fn all(size: Size) -> Vec<Self> {
                shared($($lock)::+::new(D::new(size.slots)), size.handles)
            }

            #[inline]
            fn set(&mut self, slot: usize, count: u64) {
                self.$write()$(.$unwrap())?.set(slot, count);
            }

            #[inline]
            fn get(&mut self, slot: usize) -> u64 {
                self.$read()$(.$unwrap())?.get(slot)
            }
        }
    };
}

one_lock!(std::sync::Mutex, lock, lock, unwrap);
one_lock!(std::sync::RwLock, write, read, unwrap);
one_lock!(parking_lot::Mutex, lock, lock);
one_lock!(parking_lot::RwLock, write, read);

/// arc-swap. Reads go through a cache, which is one load while nothing has changed.
#[derive(Debug)]
pub struct Rcu<D>(Cache<Arc<ArcSwap<D>>, Arc<D>>);

impl<D: Data> Handle for Rcu<D> {
    fn all(size: Size) -> Vec<Self> {
        let data = Arc::new(ArcSwap::from_pointee(D::new(size.slots)));
        let handle = |_| Self(Cache::new(Arc::clone(&data)));
        (0..size.handles).map(handle).collect()
    }

    #[inline]
    fn set(&mut self, slot: usize, count: u64) {
        self.0.arc_swap().rcu(|old| {
            let mut new = Arc::clone(old);
            Arc::make_mut(&mut new).set(slot, count);
            new
        });
    }

    #[inline]
    fn get(&mut self, slot: usize) -> u64 {
        self.0.load().get(slot)
    }
}

#[derive(Clone)]
struct Side<D>(D);

impl<D: Data> Absorb<(usize, u64)> for Side<D> {
    #[inline]
    fn absorb_first(&mut self, &mut (slot, count): &mut (usize, u64), _: &Self) {
        self.0.set(slot, count);
    }

    fn sync_with(&mut self, first: &Self) {
        self.clone_from(first);
    }
}

type Log<D> = parking_lot::Mutex<WriteHandle<Side<D>, (usize, u64)>>;

/// left-right has one write handle. Only several writing threads need the lock round it.
#[expect(missing_debug_implementations, reason = "the data has none")]
pub struct LeftRight<D: Data> {
    own: Option<Log<D>>,
    shared: Option<Shared<Log<D>>>,
    reader: ReadHandle<Side<D>>,
}

impl<D: Data> Handle for LeftRight<D> {
    fn all(size: Size) -> Vec<Self> {
        let (mut log, reader) = left_right::new_from_empty(Side(D::new(size.slots)));
        log.publish();
        let mut own = Some(Log::new(log));
        let shared = own
            .take_if(|_| size.writers > 1)
            .map(|log| Arc::new(log.into()));
        let handle = |_| Self {
            own: own.take(),
            shared: shared.clone(),
            reader: reader.clone(),
        };
        (0..size.handles).map(handle).collect()
    }

    /// Publishing in batches would be faster, but a write would return before it can be seen.
    #[inline]
    fn set(&mut self, slot: usize, count: u64) {
        match (&mut self.own, &self.shared) {
            (Some(log), _) => _ = log.get_mut().append((slot, count)).publish(),
            (_, Some(log)) => _ = log.lock().append((slot, count)).publish(),
            _ => unreachable!("this handle only reads"),
        }
    }

    #[inline]
    fn get(&mut self, slot: usize) -> u64 {
        let side = self.reader.enter().expect("a writer outlives the pass");
        side.0.get(slot)
    }
}
