//! The memory that rounds take, the lag, and its limit.

use std::sync::Barrier;
use std::thread;

use allocation_counter::measure;
use stallfree::{Error, FullInformation, IteratedImmediateSnapshot, Rounds};
use stallfree_test_support::at_two_depths;

use crate::probe::Probe;

const MILLION: u64 = 1_000_000;

fn many_rounds_in_step_take_the_memory_of_a_hundred(many: u64) {
    let peak = |rounds| {
        let memory = measure(|| {
            let mut handles = IteratedImmediateSnapshot::new(3);
            for round in 0..rounds {
                for (process, handle) in handles.iter_mut().enumerate() {
                    assert_eq!(handle.propose(round).unwrap().len(), process + 1);
                }
            }
        });
        assert_eq!(memory.bytes_current, 0);
        memory.bytes_max
    };
    assert_eq!(peak(many), peak(100));
}

type New<T> = fn(usize) -> Vec<IteratedImmediateSnapshot<T>>;

fn both_algorithms<T>() -> [New<T>; 2] {
    [
        IteratedImmediateSnapshot::new,
        IteratedImmediateSnapshot::ordered,
    ]
}

#[test]
fn handles_in_step_allocate_nothing_in_any_order_and_with_some_dropped() {
    for new in both_algorithms() {
        for (processes, kept) in [(1, 1), (4, 4), (4, 1), (64, 9)] {
            let mut handles = new(processes);
            handles.truncate(kept);
            let memory = measure(|| {
                for round in 0..100 {
                    handles.rotate_left(round % kept);
                    for (place, handle) in handles.iter_mut().enumerate() {
                        assert_eq!(handle.propose(round).unwrap().len(), place + 1);
                    }
                }
            });
            assert_eq!(memory.count_total, 0);
        }
    }
}

#[test]
fn threads_in_step_allocate_nothing() {
    for new in both_algorithms() {
        let barrier = &Barrier::new(3);
        thread::scope(|scope| {
            for mut handle in new(3) {
                scope.spawn(move || {
                    let mut allocations = 0;
                    for round in 0..50 {
                        allocations += measure(|| _ = handle.propose(round)).count_total;
                        barrier.wait();
                    }
                    assert_eq!(allocations, 0);
                });
            }
        });
    }
}

#[test]
fn the_last_to_leave_an_iterated_round_drops_its_values() {
    for new in both_algorithms() {
        for lead in [0, 1, 2, 3, 10] {
            let [mut ahead, mut behind, idle] = new(3).try_into().unwrap();
            (0..=lead).for_each(|round| _ = ahead.propose(Probe::new(round)));
            _ = behind.propose(Probe::new(0));
            drop(idle);
            for round in 1..20 {
                _ = ahead.propose(Probe::new(round + lead));
                assert_eq!((ahead.lag(), Probe::alive()), (lead as u64 + 1, lead + 3));
                let view = behind.propose(Probe::new(round)).unwrap();
                assert_eq!(view.get(0).unwrap().number(), round);
                assert_eq!((ahead.lag(), Probe::alive()), (lead as u64, lead + 2));
            }
            drop(behind);
            assert_eq!(ahead.lag(), 0);
            drop(ahead);
            assert_eq!(Probe::alive(), 0);
        }
    }
}

#[test]
fn a_laggard_that_has_caught_up_leaves_few_spare_rounds() {
    let kept = |lead: u64| {
        let mut handles = IteratedImmediateSnapshot::ordered(2);
        let catch_up = || {
            for handle in &mut handles {
                (0..lead).for_each(|round| _ = handle.propose(round));
            }
        };
        measure(catch_up).bytes_current
    };
    assert_eq!(kept(10_000), kept(10));
}

#[test]
fn a_spare_round_does_not_count_as_begun() {
    let [mut limited, mut free] = IteratedImmediateSnapshot::ordered(2).try_into().unwrap();
    limited.set_lag_limit(Some(0));
    for round in 0..5 {
        _ = free.propose(round).unwrap();
        assert_eq!(limited.propose(round).unwrap().len(), 2);
        assert!(limited.propose(round).is_err());
    }
}

/// Runs `test` on a stack that recursion over its rounds would overflow, and finds no leak.
fn on_a_small_stack(test: fn()) {
    let test = move || assert_eq!(measure(test).bytes_current, 0);
    let thread = thread::Builder::new().stack_size(256 << 10).spawn(test);
    thread.unwrap().join().unwrap();
}

#[test]
fn a_laggard_drops_a_chain_of_a_million() {
    on_a_small_stack(|| {
        let mut ahead = Rounds::new(|round| round);
        let laggard = ahead.clone();
        (0..MILLION).for_each(|_| _ = ahead.advance());
        assert_eq!((ahead.lag(), laggard.lag()), (MILLION, MILLION));
        drop(laggard);
        assert_eq!((ahead.lag(), *ahead.current()), (0, MILLION));

        let [mut ahead, laggard] = IteratedImmediateSnapshot::ordered(2).try_into().unwrap();
        (0..100_000).for_each(|round| _ = ahead.propose(round));
        drop(laggard);
        assert_eq!(ahead.lag(), 0);
    });
}

#[test]
fn full_information_grows_linearly_and_drops_a_long_history() {
    fn run(rounds: u64) {
        let mut handles = FullInformation::new(vec!['a', 'b']);
        for round in 1..=rounds {
            for handle in &mut handles {
                assert_eq!(handle.advance().unwrap().round(), round);
            }
        }
        let knowledge = handles[1].knowledge().clone();
        drop(handles);
        assert!(format!("{knowledge:?}").len() < 200);
    }
    let peak = |rounds| measure(|| run(rounds)).bytes_max;
    assert!(peak(2000) <= 2 * peak(1000));
    on_a_small_stack(|| run(100_000));
}

#[test]
fn the_limit_bounds_the_rounds_kept() {
    for limit in [0, 1, 5] {
        let mut ahead = Rounds::new(|round| Probe::new(round as usize));
        let mut laggard = ahead.clone();
        ahead.set_lag_limit(Some(limit));
        for oldest in 0..10 {
            while ahead.advance().is_ok() {}
            assert_eq!(
                ahead.clone().advance().err(),
                Some(Error::LagLimit { limit })
            );
            assert_eq!((ahead.round(), ahead.lag()), (oldest + limit, limit));
            assert_eq!(Probe::alive() as u64, limit + 1);
            // With a limit of 0 this makes the round, which `ahead` may then enter.
            laggard.advance().unwrap();
        }
        ahead.set_lag_limit(None);
        assert!((0..100).all(|_| ahead.advance().is_ok()));
    }
}

#[test]
fn a_refused_proposal_comes_back_and_can_be_made_later() {
    let [mut ahead, mut laggard] = IteratedImmediateSnapshot::new(2).try_into().unwrap();
    ahead.set_lag_limit(Some(2));
    (0..3).for_each(|round| _ = ahead.propose(round).unwrap());
    let refused = ahead.propose(3).unwrap_err();
    assert_eq!(refused.error(), Error::LagLimit { limit: 2 });
    assert_eq!((ahead.rounds(), ahead.lag()), (3, 2));

    // The laggard's view borrows its round, which it therefore leaves only at the next.
    for round in 0..2 {
        assert!(ahead.propose(3).is_err());
        assert_eq!(laggard.propose(9).unwrap().get(0), Some(&round));
    }
    assert_eq!(
        ahead.propose(refused.into_value()).unwrap().get(0),
        Some(&3)
    );
    drop(laggard);
    assert_eq!(ahead.lag(), 0);
}

#[test]
fn full_information_keeps_its_knowledge_at_the_limit() {
    let [mut ahead, laggard] = FullInformation::new(vec![0, 1]).try_into().unwrap();
    assert_eq!((laggard.process(), laggard.processes()), (1, 2));
    ahead.set_lag_limit(Some(2));
    while ahead.advance().is_ok() {}
    assert_eq!((ahead.knowledge().round(), ahead.lag()), (3, 2));
    drop(laggard);
    assert_eq!(ahead.advance().unwrap().seen()[0].round(), 3);
}

// The argument is a number of rounds.
at_two_depths! {
    many_rounds_in_step_take_the_memory_of_a_hundred: 10_000, super::MILLION;
}
