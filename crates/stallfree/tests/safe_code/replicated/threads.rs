//! Real threads, which the thread sanitizer watches too.

use std::cell::RefCell;
use std::sync::{Arc, Barrier};
use std::thread;

use stallfree::replicated::Limits;
use stallfree::{Replica, Replicated, StateMachine};
use stallfree_test_support::at_two_depths;

use super::machines::{Chain, shared};

stallfree_test_support::define_faulty!();

/// A chain and operations on the heap, so that a sanitizer sees them being misused.
#[derive(Clone, Default)]
struct Boxed(Box<Chain>);

impl StateMachine for Boxed {
    type Operation = Box<u64>;
    type Output = Chain;

    fn apply(&mut self, operation: &Box<u64>) -> Chain {
        self.0.apply(operation)
    }
}

#[test]
fn outputs_and_reads_fit_one_order_while_replicas_come_and_go() {
    const THREADS: u64 = 4;
    const EACH: u64 = 5_000;
    for log_len in [1, 4, 64] {
        let shared = shared(Boxed::default(), THREADS as usize, log_len);
        let work = |thread| {
            let mut replica = shared.join().unwrap();
            let (mut calls, mut seen) = (Vec::new(), Chain::default());
            for operation in thread * EACH..(thread + 1) * EACH {
                if operation % 97 == 0 {
                    drop(replica);
                    thread::yield_now();
                    replica = shared.join().unwrap();
                }
                let before = replica.apply(Box::new(operation));
                assert!(before.count >= seen.count);
                seen = *replica.read().0;
                assert!(seen.count > before.count);
                calls.push((before, operation, seen));
            }
            calls
        };
        let mut calls: Vec<_> = thread::scope(|scope| {
            let threads = Vec::from_iter((0..THREADS).map(|id| scope.spawn(move || work(id))));
            let calls = threads.into_iter().map(|thread| thread.join().unwrap());
            calls.flatten().collect()
        });

        calls.sort_by_key(|(before, ..)| before.count);
        let (mut plain, mut states) = (Chain::default(), Vec::new());
        for (before, operation, _) in &calls {
            assert_eq!(*before, plain.apply(operation));
            states.push(plain);
        }
        for (.., seen) in calls {
            assert_eq!(seen, states[seen.count as usize - 1]);
        }
    }
}

#[test]
fn replicas_agree_and_nothing_leaks_while_their_code_panics() {
    const THREADS: usize = 4;
    for (log_len, period) in [(1, 11), (2, 17), (16, 101)] {
        let faulty = faulty(Limits::new(THREADS, log_len).unwrap(), period, || ());
        let facts = thread::scope(|scope| {
            let faulty = &faulty;
            let play = |id| scope.spawn(move || faulty.play(id, 1_500, |turn| turn()));
            let threads = Vec::from_iter((0..THREADS).map(play));
            let facts = threads.into_iter().map(|thread| thread.join().unwrap());
            Vec::from_iter(facts.flatten())
        });
        assert!(faulty.check(&facts).contains(&true), "nothing panicked");
    }
}

thread_local! {
    /// Where this thread stops, the next time that it runs `apply` or `clone`.
    static TRAP: RefCell<Option<Arc<Barrier>>> = const { RefCell::new(None) };
}

fn spring_trap() {
    if let Some(trap) = TRAP.take() {
        trap.wait();
        trap.wait();
    }
}

/// Each copy holds a count of `copies`.
#[derive(Default)]
struct Trapped {
    chain: Chain,
    copies: Arc<()>,
}

impl Clone for Trapped {
    fn clone(&self) -> Self {
        let copies = Arc::clone(&self.copies);
        spring_trap();
        let chain = self.chain;
        Self { chain, copies }
    }
}

impl StateMachine for Trapped {
    type Operation = u64;
    type Output = Chain;

    fn apply(&mut self, operation: &u64) -> Chain {
        spring_trap();
        self.chain.apply(operation)
    }
}

fn replicas_frozen_in_apply_and_clone_through_many_operations_return_their_outputs(many: u64) {
    const FROZEN: usize = 8;
    let state = Trapped::default();
    let copies = Arc::clone(&state.copies);
    let shared = Replicated::new(state);
    let (mut live, mut plain) = (shared.join().unwrap(), Chain::default());
    let mut run = |plain: &mut Chain, operations| {
        (0..operations).all(|operation| live.apply(operation) == plain.apply(&operation))
    };

    let mut sleepers = Vec::new();
    for turn in 0..FROZEN {
        let mut replica = shared.join().unwrap();
        // One that is left behind first will stop in the clone with which it catches up.
        assert!(run(&mut plain, turn as u64 % 2 * 3_000));
        let trap = Arc::new(Barrier::new(2));
        let own = Arc::clone(&trap);
        let thread = thread::spawn(move || {
            TRAP.set(Some(own));
            (replica.apply(7), replica)
        });
        trap.wait();
        sleepers.push((trap, thread, plain.apply(&7)));
        assert!(run(&mut plain, 3_000));
    }

    let mut kept_up = false;
    let steady = allocation_counter::measure(|| kept_up = run(&mut plain, many));
    assert!(kept_up && steady.count_total == 0, "{steady:?}");
    // Each of those in `clone` has its old copy, its new one and a checkpoint. Then the live one's,
    // and the newest checkpoint.
    let states = Arc::strong_count(&copies) - 1;
    assert!(states <= FROZEN / 2 * (1 + 3) + 1 + 1, "{states} states");

    for (trap, thread, expected) in sleepers {
        trap.wait();
        let (output, mut replica): (_, Replica<Trapped>) = thread.join().unwrap();
        assert_eq!((output, replica.read().chain), (expected, plain));
    }
}

#[test]
fn a_replica_works_from_a_thread_local_destructor() {
    struct Farewell(Replica<Chain>);
    impl Drop for Farewell {
        fn drop(&mut self) {
            (0..5).for_each(|operation| _ = self.0.apply(operation));
        }
    }
    thread_local! {
        static LAST: RefCell<Option<Farewell>> = const { RefCell::new(None) };
    }
    let shared = shared(Chain::default(), 1, 2);
    let replica = shared.join().unwrap();
    let thread = thread::spawn(|| LAST.set(Some(Farewell(replica))));
    thread.join().unwrap();
    assert_eq!(shared.join().unwrap().read().count, 5);
}

// The argument is a number of operations.
at_two_depths! {
    replicas_frozen_in_apply_and_clone_through_many_operations_return_their_outputs: 50_000, 2_000_000;
}
