//! A panic at each `Clone`, `Drop`, comparison and closure. Each value is still dropped exactly once,
//! and whoever goes on finds the object's promises kept.

use std::collections::BTreeSet;

use stallfree::commit_adopt::Outcome;
use stallfree::{
    AdversarialSetConsensus, AtomicSnapshot, CommitAdopt, Error, FullInformation,
    IteratedImmediateSnapshot, Propose, Register, RegisterSnapshot, Rounds, Scan, SetConsensus,
    SimultaneousConsensus, Snapshot, Update,
};

use crate::objects::{for_both_snapshots, tour};
use crate::probe::Callback::{Clone, Closure, Compare, Drop};
use crate::probe::{Probe, attempt, numbers, panic_at_each_callback};

for_both_snapshots!(updates_and_scans_go_on);

#[test]
fn unwinding_out_of_any_object_drops_each_value_once() {
    let callbacks = panic_at_each_callback(|| {
        tour(Probe::from_closure, |value, number| {
            assert_eq!(value.number(), number);
        });
    });
    assert_eq!(callbacks, [Closure, Compare, Drop]);
}

#[test]
fn a_half_made_snapshot_drops_its_clones() {
    let callbacks = panic_at_each_callback(|| {
        let snapshot = Snapshot::new(3, Probe::new(7));
        assert_eq!(numbers(&snapshot.reader().scan().to_vec()), [7; 3]);
        let snapshot = RegisterSnapshot::new(3, Probe::new(7));
        assert_eq!(numbers(&snapshot.reader().scan().to_vec()), [7; 3]);
    });
    assert_eq!(callbacks, [Clone, Drop]);
}

fn updates_and_scans_go_on<S: AtomicSnapshot<Probe>>() {
    let callbacks = panic_at_each_callback(|| {
        let snapshot = S::try_from_fn(2, |_| Probe::new(0)).unwrap();
        let mut writer = snapshot.writer().unwrap();
        let mut readers = [(); 4].map(|()| snapshot.reader());
        let [early, others @ ..] = &mut readers;
        let held = early.scan();
        for turn in 1..30 {
            let (before, mut made) = (writer.get().number(), false);
            let returned = attempt(|| {
                writer.update_with(|_| {
                    let value = Probe::from_closure(turn);
                    made = true;
                    value
                });
            });
            // Only a panic in the closure leaves the slot as it was.
            let now = if made { turn } else { before };
            assert_eq!(writer.get().number(), now, "{returned:?}");
            if let Some(reader) = others.get_mut(turn % 5) {
                attempt(|| reader.scan().len());
                assert_eq!(numbers(reader.scan()), [now, 0]);
            }
            if turn % 7 == 0 {
                attempt(|| others[0] = snapshot.reader());
                drop(writer);
                writer = snapshot.writer_at(0).unwrap();
            }
        }
        assert_eq!(numbers(held), [0, 0]);
    });
    assert_eq!(callbacks, [Closure, Drop]);
}

#[test]
fn a_register_write_has_taken_effect() {
    let callbacks = panic_at_each_callback(|| {
        let register = Register::new(Probe::new(0));
        for number in 1..4 {
            attempt(|| register.write(Probe::new(number)));
            assert_eq!(register.read().number(), number);
        }
    });
    assert_eq!(callbacks, [Drop]);
}

#[test]
fn commit_adopt_treats_the_process_as_stopped() {
    for inputs in [[0, 0, 0, 0], [0, 0, 1, 0], [0, 1, 1, 2]] {
        let callbacks = panic_at_each_callback(|| {
            let object = CommitAdopt::new(4);
            for (process, input) in inputs.into_iter().enumerate() {
                let proposer = object.claim(process).unwrap();
                let outcome = attempt(|| proposer.propose(Probe::new(input)));
                // Process 0 ran alone and committed.
                assert_eq!(outcome.map_or(0, |outcome| outcome.value().number()), 0);
                assert!(inputs != [0; 4] || !matches!(outcome, Some(Outcome::Adopt(_))));
                let again = object.claim(process).err();
                assert_eq!(again, Some(Error::Taken { id: process }));
            }
        });
        assert_eq!(callbacks, [Compare, Drop]);
    }
}

#[test]
fn set_consensus_still_decides_k_values() {
    let callbacks = panic_at_each_callback(|| {
        let object = AdversarialSetConsensus::new(5, 2, 1);
        let decide = |process| object.claim(process).unwrap().propose(Probe::new(process));
        let decided = (0..5).filter_map(|process| attempt(|| decide(process).number()));
        assert_eq!(BTreeSet::from_iter(decided).len(), 2);
    });
    assert_eq!(callbacks, [Compare, Drop]);
}

#[test]
fn simultaneous_consensus_still_has_one_value_for_each_index() {
    let callbacks = panic_at_each_callback(|| {
        let object = SimultaneousConsensus::over(AdversarialSetConsensus::new(4, 2, 1));
        // The handle is given back even if the refused vector panics.
        attempt(|| {
            object
                .claim(0)
                .unwrap()
                .propose(vec![Probe::new(9)])
                .is_ok()
        });
        for process in 0..4 {
            let vector = vec![Probe::new(process), Probe::new(10 + process)];
            let proposer = object.claim(process).unwrap();
            if let Some((index, value)) = attempt(|| proposer.propose(vector).unwrap()) {
                assert_eq!(value.number(), 10 * index);
            }
        }
    });
    assert_eq!(callbacks, [Compare, Drop]);
}

#[test]
fn rounds_stay_one_chain() {
    let callbacks = panic_at_each_callback(|| {
        let mut ahead = Rounds::new(|round| Probe::from_closure(round as usize));
        let (mut behind, laggard) = (ahead.clone(), ahead.clone());
        let advance_to = |handle: &mut Rounds<Probe>, round| {
            while handle.round() < round {
                attempt(|| handle.advance().is_ok());
                assert_eq!(handle.current().number() as u64, handle.round());
            }
        };
        advance_to(&mut ahead, 8);
        advance_to(&mut behind, 4);
        attempt(|| drop(laggard));
        assert_eq!((ahead.lag(), Probe::alive()), (4, 5));
        advance_to(&mut behind, 8);
        assert!(std::ptr::eq(ahead.current(), behind.current()));
        assert_eq!((ahead.lag(), Probe::alive()), (0, 1));
    });
    assert_eq!(callbacks, [Closure, Drop]);
}

#[test]
fn an_iterated_process_sits_one_round_out() {
    let callbacks = panic_at_each_callback(|| {
        let mut handles = IteratedImmediateSnapshot::new(2);
        for round in 0..4 {
            for handle in &mut handles {
                attempt(|| {
                    let view = handle.propose(Probe::new(round)).unwrap();
                    assert!(view.iter().all(|(_, value)| value.number() == round));
                });
                assert_eq!(handle.rounds(), round as u64 + 1);
            }
        }
    });
    assert_eq!(callbacks, [Drop]);
}

#[test]
fn full_information_frees_its_whole_history() {
    let callbacks = panic_at_each_callback(|| {
        let mut handles = FullInformation::new((0..3).map(Probe::new).collect());
        // The last process is seen by nobody, so its input goes when the others leave its round.
        for process in [0, 1, 2] {
            handles[process].advance().unwrap();
        }
        handles.pop();
        for process in [0, 1, 1, 0, 0, 1] {
            attempt(|| handles[process].advance().is_ok());
        }
        assert_eq!(Probe::alive(), 2);
    });
    assert_eq!(callbacks, [Drop]);
}
