//! The memory that rounds take, the lag, and its limit.

use std::thread;

use allocation_counter::measure;
use stallfree::{Error, FullInformation, IteratedImmediateSnapshot, Rounds};

use crate::probe::Probe;

const MILLION: u64 = 1_000_000;

#[test]
fn a_million_rounds_in_step_take_the_memory_of_a_hundred() {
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
    assert_eq!(peak(MILLION), peak(100));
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
