//! The gate on real threads, where sleepers really sleep. A lost wake-up hangs its test.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;
use std::{iter, panic, thread};

use stallfree::Gate;

fn free_permits(gate: &Gate) -> usize {
    Vec::from_iter(iter::from_fn(|| gate.try_enter())).len()
}

#[test]
fn a_panic_gives_the_permit_to_a_sleeper() {
    let gate = &Gate::new(1);
    let permit = gate.enter();
    thread::scope(|scope| {
        for _ in 0..3 {
            scope.spawn(|| drop(gate.enter()));
        }
        let holder = scope.spawn(move || {
            let _permit = permit;
            // Only to make it likely that the others are asleep.
            thread::sleep(Duration::from_millis(20));
            panic::resume_unwind(Box::new(()));
        });
        assert!(holder.join().is_err());
    });
    assert_eq!(free_permits(gate), 1);
}

#[test]
fn of_64_threads_at_most_k_are_inside() {
    for k in [1, 3] {
        let (gate, inside) = (Gate::new(k), AtomicUsize::new(0));
        let visit = |_| {
            let _permit = gate.enter();
            assert!(inside.fetch_add(1, Relaxed) < k);
            thread::yield_now();
            inside.fetch_sub(1, Relaxed);
        };
        thread::scope(|scope| {
            for _ in 0..64 {
                scope.spawn(|| (0..5).for_each(visit));
            }
        });
        assert_eq!(free_permits(&gate), k);
    }
}
