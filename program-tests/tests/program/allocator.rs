//! A global allocator that records its calls in a `PerThread`, as the docs allow.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::thread;

use stallfree::PerThread;

static RECORDED: PerThread<u64> = PerThread::new(|| 0);

thread_local! {
    /// How many calls this thread has recorded. `None` while it records one, and on other tests' threads.
    static CALLS: Cell<Option<u64>> = const { Cell::new(None) };
}

fn record() {
    if let Some(calls) = CALLS.take() {
        RECORDED.modify(|count| *count += 1);
        CALLS.set(Some(calls + 1));
    }
}

struct Recording;

#[global_allocator]
static ALLOCATOR: Recording = Recording;

// SAFETY: it passes each call on to the system's allocator.
unsafe impl GlobalAlloc for Recording {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        record();
        // SAFETY: the caller's promise.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller's promise.
        unsafe { System.dealloc(block, layout) };
        record();
    }
}

/// The allocator is also called while the thread's table of objects grows, and is cleared out.
#[test]
fn an_allocator_records_while_other_objects_come_and_go() {
    let use_objects = || {
        CALLS.set(Some(0));
        for _ in 0..3 {
            let objects = Vec::from_iter((0..200).map(|first| PerThread::new(move || vec![first])));
            for object in objects.iter().chain(&objects) {
                object.modify(|values| values.push(0));
            }
            for (first, object) in objects.iter().enumerate() {
                assert_eq!(object.reader().scan().to_vec(), [[first, 0, 0]]);
            }
        }
        CALLS.take().unwrap()
    };
    let calls: u64 = (0..3)
        .map(|_| thread::spawn(use_objects).join().unwrap())
        .sum();
    assert!(calls > 1000);
    assert_eq!(RECORDED.reader().scan().iter().sum::<u64>(), calls);
    assert!(RECORDED.slots() <= 2);
}
