//! A list that only grows, so that any thread can walk it with no protection.

use alloc::boxed::Box;
use core::marker::PhantomData;
use core::{iter, ptr};

use crate::sync::{Acquire, AtomicPtr, Relaxed, Release, model_has_failed};

/// Items have a cache line each, and stay where they are until the list is dropped.
pub(super) struct List<T> {
    head: AtomicPtr<Node<T>>,
    owns: PhantomData<T>,
}

/// `CachePadded` takes two lines, and with the allocator's header four. A scan's values would then
/// share a few sets of the first-level cache, and evict each other.
#[repr(C, align(64))]
struct Node<T> {
    item: T,
    next: *mut Node<T>,
}

// SAFETY: through `&self` items are shared, and moved in to be dropped by another thread.
unsafe impl<T: Send + Sync> Sync for List<T> {}

impl<T> List<T> {
    pub(super) fn new() -> Self {
        Self {
            head: AtomicPtr::new(ptr::null_mut()),
            owns: PhantomData,
        }
    }

    /// Retries only if another push gets in first.
    pub(super) fn push(&self, item: T) -> &T {
        // SAFETY: the place is valid for writes, and this fills it.
        unsafe { self.push_with(|place| place.write(item)) }
    }

    /// Like `push`, for an item that is made where it will lie.
    ///
    /// # Safety
    ///
    /// `make` initialises the place that it is given.
    pub(super) unsafe fn push_with(&self, make: impl FnOnce(*mut T)) -> &T {
        let node: *mut Node<T> = Box::into_raw(Box::<Node<T>>::new_uninit()).cast();
        // Relaxed, here and on failure: `next` is stored and not followed.
        let mut next = self.head.load(Relaxed);
        // SAFETY: the node is allocated, and not shared yet.
        unsafe {
            make(&raw mut (*node).item);
            (&raw mut (*node).next).write(next);
        }
        // List: releases the node to `iter`. Later pushes continue the release sequence.
        while let Err(head) = self.head.compare_exchange(next, node, Release, Relaxed) {
            next = head;
            // SAFETY: the node is not shared yet.
            unsafe { &mut *node }.next = next;
        }
        // SAFETY: the node now lives as long as the list, and changes only through its item's own cells.
        &unsafe { &*node }.item
    }

    /// The items that are in the list now, so that pushes cannot make a walk longer.
    pub(super) fn iter(&self) -> impl Iterator<Item = &T> {
        // List: acquires the nodes from `push`.
        let mut next = self.head.load(Acquire);
        iter::from_fn(move || {
            // SAFETY: every node from the head on was written before the load, and lives as long as `self`.
            let node = unsafe { next.as_ref() }?;
            next = node.next;
            Some(&node.item)
        })
    }
}

impl<T> Drop for List<T> {
    fn drop(&mut self) {
        /// Frees the other nodes if dropping an item panics.
        struct Rest<T>(*mut Node<T>);

        impl<T> Rest<T> {
            fn free(&mut self) {
                while !self.0.is_null() {
                    // SAFETY: the node came from `Box::into_raw`, and only `self.0` leads to it.
                    let node = unsafe { Box::from_raw(self.0) };
                    self.0 = node.next;
                }
            }
        }

        impl<T> Drop for Rest<T> {
            fn drop(&mut self) {
                self.free();
            }
        }

        if model_has_failed() {
            return;
        }
        // Relaxed: `&mut self` comes after every push.
        Rest(self.head.load(Relaxed)).free();
    }
}
