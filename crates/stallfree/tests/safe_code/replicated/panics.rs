//! Panics and re-entry, at each place where the object runs its user's code.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;

use stallfree::{Replica, Replicated, StateMachine};

use super::machines::{Journal, shared};
use crate::probe::{Callback, Probe, attempt, panic_at_each_callback, with_hook};

/// What the callers were told: the operation at each place whose `apply` returned.
#[derive(Default)]
struct Outputs(RefCell<BTreeMap<usize, usize>>);

impl Outputs {
    fn apply(&self, replica: &mut Replica<Journal>, number: usize) {
        let place = replica.apply(Probe::new(number)).number();
        assert_eq!(self.0.borrow_mut().insert(place, number), None);
    }

    fn check(&self, entries: &[usize]) {
        for (&place, number) in self.0.borrow().iter() {
            assert_eq!(entries[place], *number);
        }
        let mut distinct = entries.to_vec();
        distinct.sort_unstable();
        distinct.dedup();
        assert_eq!(distinct.len(), entries.len(), "one took effect twice");
    }
}

/// There is one panic at most, so a second try succeeds.
fn retried<R>(mut call: impl FnMut() -> R) -> R {
    attempt(&mut call).unwrap_or_else(call)
}

fn join(shared: &Replicated<Journal>) -> Replica<Journal> {
    retried(|| shared.join().unwrap())
}

#[derive(Clone, Copy)]
enum AfterPanic {
    GoOn,
    /// Once the other replica has made so many more writes.
    Rejoin(usize),
    DropEverything,
}

/// Two replicas write in runs of different lengths, so that each wraps the log and overtakes the other.
fn write_in_runs(log_len: usize, after_panic: AfterPanic) {
    let shared = shared(Journal::new(), 2, log_len);
    let mut replicas = vec![join(&shared), join(&shared)];
    let outputs = Outputs::default();
    for (number, writer) in [0, 0, 1, 0, 0, 0, 0, 0, 1, 1, 1, 0].into_iter().enumerate() {
        if attempt(|| outputs.apply(&mut replicas[writer], number)).is_none() {
            match after_panic {
                AfterPanic::GoOn => {}
                AfterPanic::Rejoin(writes) => {
                    drop(replicas.remove(writer));
                    (100..100 + writes).for_each(|number| outputs.apply(&mut replicas[0], number));
                    replicas.insert(writer, join(&shared));
                }
                AfterPanic::DropEverything => return,
            }
        }
    }
    let mut read = |replica: usize| retried(|| replicas[replica].read().entries().to_vec());
    // The first reads may settle a request that a panic left waiting.
    let [_, _, first, second] = [0, 1, 0, 1].map(&mut read);
    assert_eq!(first, second);
    assert!(first.len() >= 11);
    outputs.check(&first);
}

#[test]
fn after_a_panic_anywhere_the_replicas_agree_and_nothing_leaks() {
    use AfterPanic::{DropEverything, GoOn, Rejoin};
    for log_len in [1, 2] {
        for after_panic in [
            GoOn,
            Rejoin(0),
            Rejoin(1),
            Rejoin(2),
            Rejoin(3),
            DropEverything,
        ] {
            let callbacks = panic_at_each_callback(|| write_in_runs(log_len, after_panic));
            assert_eq!(
                callbacks,
                [Callback::Clone, Callback::Closure, Callback::Drop]
            );
        }
    }
}

/// With a log of one, every write after the first is a request, which a panic may leave waiting.
#[test]
fn a_replica_reads_without_cloning_in_the_place_of_one_that_panicked() {
    panic_at_each_callback(|| {
        let shared = shared(Journal::new(), 1, 1);
        let mut first = join(&shared);
        if attempt(|| (0..3).for_each(|number| _ = first.apply(Probe::new(number)))).is_none() {
            drop(first);
            let mut heir = shared.join().unwrap();
            let callbacks = with_hook(|| (), || _ = heir.read());
            assert!(!callbacks.contains(&Callback::Clone));
        }
    });
}

#[test]
fn an_operation_that_always_panics_makes_every_later_call_panic() {
    #[derive(Clone, Debug)]
    struct Quotient(u32);
    impl StateMachine for Quotient {
        type Operation = u32;
        type Output = ();

        fn apply(&mut self, divisor: &u32) {
            if *divisor == 0 {
                // Unlike `panic!`, this prints nothing.
                std::panic::resume_unwind(Box::new(*divisor));
            }
            self.0 /= divisor;
        }
    }
    fn panics_with_the_cause(call: impl FnOnce()) -> bool {
        catch_unwind(AssertUnwindSafe(call)).is_err_and(|cause| cause.is::<u32>())
    }

    for log_len in [1, 4] {
        let shared = shared(Quotient(100), 3, log_len);
        let (mut writer, idle) = (shared.join().unwrap(), shared.join().unwrap());
        writer.apply(2);
        assert!(panics_with_the_cause(|| writer.apply(0)));
        let mut replicas = [writer, idle, shared.join().unwrap()];
        for turn in 0..30 {
            let replica = &mut replicas[turn % 3];
            assert!(panics_with_the_cause(|| _ = replica.read()));
            assert!(panics_with_the_cause(|| replica.apply(1)));
        }
    }
}

/// Each time that one replica runs its user's code, another joins, writes past it and leaves.
#[test]
fn a_replica_that_is_overtaken_from_inside_its_own_calls_gets_its_outputs() {
    for (log_len, burst) in [(1, 1), (1, 5), (3, 1), (3, 8)] {
        let shared = shared(Journal::new(), 2, log_len);
        let mut replica = shared.join().unwrap();
        let (outputs, issued) = (Rc::new(Outputs::default()), Rc::new(Cell::new(0)));
        let hook = {
            let (shared, outputs, issued) = (shared.clone(), outputs.clone(), issued.clone());
            move || {
                let mut other = shared.join().unwrap();
                for _ in 0..burst {
                    outputs.apply(&mut other, issued.replace(issued.get() + 1));
                }
            }
        };
        with_hook(hook, || {
            for _ in 0..4 {
                outputs.apply(&mut replica, issued.replace(issued.get() + 1));
                let returned = outputs.0.borrow().len();
                assert!(replica.read().entries().len() >= returned);
            }
        });
        assert_eq!(replica.read().entries().len(), issued.get());
        outputs.check(replica.read().entries());
    }
    assert_eq!(Probe::alive(), 0);
}

/// The 17th write empties the third buffer, which another replica would otherwise draft.
#[test]
fn a_buffer_is_not_reused_while_it_is_being_emptied() {
    for overtaken_at in 0.. {
        let shared = shared(Journal::new(), 2, 2);
        let (mut replica, mut idle) = (join(&shared), Some(join(&shared)));
        let outputs = Rc::new(Outputs::default());
        for number in 0..16 {
            idle.take_if(|_| number == 6);
            outputs.apply(&mut replica, number);
        }
        let (inner, mut turns) = (Rc::clone(&outputs), 0..);
        let hook = move || {
            if turns.next() == Some(overtaken_at) {
                let mut other = join(&shared);
                (100..104).for_each(|number| inner.apply(&mut other, number));
            }
        };
        let callbacks = with_hook(hook, || outputs.apply(&mut replica, 16));
        outputs.check(replica.read().entries());
        if callbacks.len() <= overtaken_at {
            return assert!(overtaken_at > 0);
        }
    }
}
