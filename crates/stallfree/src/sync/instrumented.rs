//! Atomics for the loom and hook builds. The snapshot's `SeqCst` words are apart, in `contended`.
//!
//! loom treats a `SeqCst` access as `AcqRel`, so it would report store-buffering runs that C11
//! forbids. Under loom, and only there, a `SeqCst` fence follows each `SeqCst` access. That rules
//! out those runs, but it is stronger than C11 in two ways, which bound what the models show:
//!
//! - The fence also orders the weaker accesses around it. So no argument in this crate gets its
//!   happens-before from the `SeqCst` order: each access names the release or acquire it pairs with.
//! - A load that follows a fence looks `SeqCst` even if it is only `Acquire`. So every access that
//!   an argument puts in the total order is `SeqCst` in the source, whether loom can tell or not.

// Each type gets every method, and uses some.
#![allow(dead_code)]

#[cfg(not(loom))]
use core::sync::atomic as inner;
use core::sync::atomic::Ordering;

#[cfg(loom)]
use loom::sync::atomic as inner;

macro_rules! step {
    ($access:ident, $order:expr, $operation:expr) => {{
        #[cfg(stallfree_hooks)]
        super::hooks::before(super::hooks::Access::$access);
        let result = $operation;
        after($order);
        result
    }};
}

fn after(order: Ordering) {
    if cfg!(loom) && order == Ordering::SeqCst {
        inner::fence(order);
    }
}

macro_rules! atomic {
    ($name:ident $(<$generic:ident>)?, $value:ty $(, $arithmetic:ident)*) => {
        #[derive(Debug)]
        pub(crate) struct $name$(<$generic>)?(inner::$name$(<$generic>)?);

        impl$(<$generic>)? $name$(<$generic>)? {
            super::constant::const_unless_loom! {
                pub(crate) fn new(value: $value) -> Self {
                    #[cfg(loom)]
                    super::failure::forget_earlier_failure();
                    Self(inner::$name::new(value))
                }
            }

            #[track_caller]
            pub(crate) fn load(&self, order: Ordering) -> $value {
                step!(Load, order, self.0.load(order))
            }

            #[track_caller]
            pub(crate) fn store(&self, value: $value, order: Ordering) {
                step!(Store, order, self.0.store(value, order))
            }

            #[track_caller]
            pub(crate) fn swap(&self, value: $value, order: Ordering) -> $value {
                step!(ReadModifyWrite, order, self.0.swap(value, order))
            }

            #[track_caller]
            pub(crate) fn compare_exchange(
                &self,
                current: $value,
                new: $value,
                success: Ordering,
                failure: Ordering,
            ) -> Result<$value, $value> {
                #[cfg(stallfree_hooks)]
                super::hooks::before(super::hooks::Access::ReadModifyWrite);
                let result = self.0.compare_exchange(current, new, success, failure);
                after(if result.is_ok() { success } else { failure });
                result
            }

            $(
                #[track_caller]
                pub(crate) fn $arithmetic(&self, value: $value, order: Ordering) -> $value {
                    step!(ReadModifyWrite, order, self.0.$arithmetic(value, order))
                }
            )*
        }
    };
}

atomic!(AtomicBool, bool);
atomic!(AtomicPtr<T>, *mut T);
atomic!(AtomicU32, u32, fetch_add, fetch_sub);
atomic!(AtomicU64, u64, fetch_add, fetch_sub);
atomic!(AtomicUsize, usize, fetch_add, fetch_sub, fetch_and);
