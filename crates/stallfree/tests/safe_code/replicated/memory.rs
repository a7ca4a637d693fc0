//! When the object allocates, when it clones, and when it drops what it has kept.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use allocation_counter::measure;
use stallfree::{Replicated, StateMachine};

use super::machines::{Chain, Journal, shared};
use crate::probe::{Callback, Probe, attempt, panic_at_each_callback, with_hook};

#[test]
fn nothing_is_allocated_once_the_pool_has_its_size() {
    let shared = Replicated::new(Chain::default());
    let [mut first, mut second, mut idle] = [(); 3].map(|()| shared.join().unwrap());
    let mut run = |operations| {
        for operation in 0..operations {
            first.apply(operation);
            second.apply(operation);
            second.apply(operation);
        }
    };
    let warming_up = measure(|| run(10_000));
    assert!((1..128 << 10).contains(&warming_up.bytes_max));
    assert_eq!(measure(|| run(100_000)).count_total, 0);
    let catching_up = measure(|| assert_eq!(idle.read().count, 330_000));
    assert_eq!(catching_up.count_total, 0);
}

#[test]
fn replicas_that_keep_up_never_clone_and_one_that_lags_clones_once() {
    let shared = shared(Journal::new(), 3, 4);
    let [mut writer, mut reader, mut idle] = [(); 3].map(|()| shared.join().unwrap());
    let clones = |body: &mut dyn FnMut()| {
        let callbacks = with_hook(|| (), body).into_iter();
        callbacks.filter(|&kind| kind == Callback::Clone).count()
    };
    let mut write = || {
        for number in 0..200 {
            writer.apply(Probe::new(number));
            if number % 4 == 0 {
                assert_eq!(reader.read().entries().last(), Some(&number));
            }
        }
    };
    assert_eq!(clones(&mut write), 0);
    assert_eq!(
        clones(&mut || assert_eq!(idle.read().entries().len(), 200)),
        1
    );
}

/// Each copy holds one count of an `Arc`, and each operation one of another.
#[derive(Clone, Default)]
struct Counted(Arc<()>);

impl StateMachine for Counted {
    type Operation = Arc<()>;
    type Output = ();

    fn apply(&mut self, _: &Arc<()>) {}
}

#[test]
fn what_idle_replicas_kept_is_dropped_after_they_leave() {
    for (replicas, log_len) in [(3, 2), (64, 5), (200, 2)] {
        let (state, operation) = (Counted::default(), Arc::new(()));
        let shared = shared(state.clone(), replicas, log_len);
        let alive = || [&state.0, &operation].map(|count| Arc::strong_count(count) - 1);
        let mut writer = shared.join().unwrap();
        let mut write_segments = |segments: usize| {
            (0..segments * log_len).for_each(|_| writer.apply(Arc::clone(&operation)));
        };
        let idle = Vec::from_iter((1..replicas).map(|_| {
            write_segments(1);
            shared.join().unwrap()
        }));
        write_segments(2);
        assert_eq!(alive(), [replicas + 1, (replicas + 1) * log_len]);
        drop(idle);
        write_segments(3 * replicas);
        assert_eq!(alive(), [2, 2 * log_len]);
    }
}

#[test]
fn a_checkpoint_that_was_being_cloned_is_dropped_later() {
    let shared = shared(Journal::new(), 3, 2);
    let writer = Rc::new(RefCell::new(shared.join().unwrap()));
    let write = move |count| (0..count).for_each(|_| _ = writer.borrow_mut().apply(Probe::new(0)));
    // With the first two buffers pinned, the checkpoint is in one that the writer will not need again.
    let first = shared.join().unwrap();
    write(5);
    let (inner, mut second) = (write.clone(), None);
    with_hook(move || inner(5), || second = shared.join().ok());
    drop((first, second));
    write(2 * 3 * 3);
    // The replica's state, the checkpoint, and the operations of two segments.
    assert_eq!(Probe::alive(), 2 + 2 * 2);
}

#[test]
fn a_panic_while_old_operations_are_dropped_loses_no_buffer() {
    panic_at_each_callback(|| {
        let shared = shared(Journal::new(), 2, 2);
        let mut writer = shared.join().unwrap();
        let mut write = |count| {
            (0..count).for_each(|_| _ = attempt(|| writer.apply(Probe::new(0)).number()));
        };
        let idle = shared.join().unwrap();
        write(6);
        attempt(|| drop(idle));
        write(32);
        // After one of these, the newest segment is full.
        for _ in 0..2 {
            write(1);
            assert!(Probe::alive() <= 2 + 2 * 2);
        }
    });
}

#[test]
fn each_write_is_applied_once_by_each_replica_and_once_for_the_checkpoint() {
    let shared = shared(Journal::new(), 2, 10);
    let [mut writer, mut reader] = [(); 2].map(|()| shared.join().unwrap());
    let run = || {
        for number in 0..101 {
            writer.apply(Probe::new(number));
            reader.read();
        }
    };
    let callbacks = with_hook(|| (), run).into_iter();
    let applied = callbacks.filter(|&kind| kind == Callback::Closure).count();
    assert_eq!(applied, 2 * 101 + 100);
}
