//! The public rounds of R_k, from each source, on OS threads.

use std::sync::Arc;
use std::thread;

use stallfree_sim::rk::{RkRounds, Source, View, observe};
use stallfree_test_support::at_two_depths;
use stallfree_topology::{Facet, ProcessSet, Rk, Schedule};

/// Process p takes `rounds(p)` rounds and leaves. Checks each round, and returns its facet.
fn play(rk: &Rk, source: Source, rounds: impl Fn(usize) -> u64 + Sync) -> Vec<Facet> {
    let take_rounds = |mut handle: RkRounds<(usize, u64)>| {
        let process = handle.process();
        let views = (0..rounds(process)).map(|round| handle.propose((process, round)).unwrap());
        let views: Vec<_> = views.collect();
        assert_eq!(handle.rounds(), rounds(process));
        views
    };
    let views: Vec<Vec<View<_>>> = thread::scope(|scope| {
        let handles = RkRounds::new(rk, source).unwrap().into_iter();
        let threads: Vec<_> = handles
            .map(|handle| scope.spawn(|| take_rounds(handle)))
            .collect();
        threads
            .into_iter()
            .map(|thread| thread.join().unwrap())
            .collect()
    });
    let n = rk.processes();
    let check = |round: u64| {
        let participants: ProcessSet = (0..n).filter(|&p| round < rounds(p)).collect();
        let views = views.iter().filter_map(|own| own.get(round as usize));
        for (view, other) in views
            .clone()
            .flat_map(|view| (0..n).map(move |other| (view, other)))
        {
            let expected = view
                .vertex()
                .carrier()
                .contains(other)
                .then_some((other, round));
            assert_eq!(view.get(other).copied(), expected);
        }
        rk.check_outputs(participants, &views.map(View::vertex).collect::<Vec<_>>())
            .unwrap()
    };
    (0..(0..n).map(&rounds).max().unwrap()).map(check).collect()
}

fn every_source_gives_simplices_of_rk_while_processes_leave(apart: u64) {
    for (n, k) in [(1, 1), (3, 1), (3, 2), (5, 2), (6, 4)] {
        for source in [
            Source::Gate,
            Source::SetObjects,
            Source::AdversarialSetObjects(3),
            Source::Seed(3),
        ] {
            let facets = play(&Rk::new(n, k).unwrap(), source, |p| apart * (5 - p as u64));
            assert_eq!(facets.len() as u64, 5 * apart);
        }
    }
}

#[test]
fn the_adversary_plays_its_seed_or_its_schedule() {
    let rk = Rk::new(5, 3).unwrap();
    let sample: Vec<_> = rk.sample(4).take(20).collect();
    assert_eq!(play(&rk, Source::Seed(4), |_| 20), sample);

    let schedule = Schedule::new(&rk, sample[..2].to_vec()).unwrap();
    let expected = [0, 1, 1, 1].map(|index| sample[index].clone());
    assert_eq!(play(&rk, Source::Schedule(schedule), |_| 4), expected);
}

#[test]
fn rounds_are_freed_once_every_handle_has_passed_them() {
    for source in [Source::Gate, Source::SetObjects] {
        let value = Arc::new(());
        let mut handles = RkRounds::new(&Rk::new(3, 2).unwrap(), source).unwrap();
        for _ in 0..20 {
            for handle in &mut handles {
                let _ = handle.propose(Arc::clone(&value)).unwrap();
            }
        }
        assert!(Arc::strong_count(&value) <= 1 + 2 * 3, "two rounds at most");
        drop(handles);
        assert_eq!(Arc::strong_count(&value), 1);
    }
}

#[test]
fn a_thread_can_pause_in_the_middle_of_a_round() {
    let mut handles = RkRounds::new(&Rk::new(2, 2).unwrap(), Source::Gate).unwrap();
    let [first, second] = &mut handles[..] else {
        unreachable!()
    };
    let (mut pauses, mut inner) = (0, None);
    // The second pause falls between its two snapshots.
    let outer = first.propose_pausing('a', || {
        pauses += 1;
        inner = inner
            .take()
            .or_else(|| (pauses == 2).then(|| second.propose('b').unwrap()));
    });
    assert_eq!(outer.unwrap().get(1), Some(&'b'));
    assert_eq!(inner.unwrap().get(0), Some(&'a'));
}

#[test]
fn observed_runs_stay_in_rk_at_other_sizes() {
    for (n, k, runs) in [(1, 1, 10), (2, 2, 100), (4, 2, 200), (8, 3, 20)] {
        let observation = observe(&Rk::new(n, k).unwrap(), runs, 1).unwrap();
        assert_eq!(observation.outside(), 0);
        assert_eq!(observation.counts().values().sum::<u64>(), runs);
    }
}

at_two_depths! {
    every_source_gives_simplices_of_rk_while_processes_leave: 1, 8;
}

#[test]
fn views_are_equal_by_their_vertex_and_values() {
    let [view, others @ ..] = [(0, 'a'), (0, 'a'), (0, 'b'), (1, 'a')].map(|(process, value)| {
        let mut handles = RkRounds::new(&Rk::new(2, 1).unwrap(), Source::Gate).unwrap();
        handles[process].propose(value).unwrap()
    });
    assert_eq!(others.map(|other| other == view), [true, false, false]);
}
