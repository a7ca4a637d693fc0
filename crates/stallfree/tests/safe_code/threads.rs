//! Values on the heap, made on one real thread and read and dropped on others.
//!
//! The threads share nothing but the object, so a missing ordering is a race that a sanitizer sees.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::thread;

use stallfree::{
    AdversarialSetConsensus, AtomicSnapshot, CasSetConsensus, CommitAdopt, ExtendedAgreement,
    FullInformation, ImmediateSnapshot, IteratedImmediateSnapshot, MAX_PROCESSES, Propose,
    Register, SafeAgreement, Scan, SetConsensus, SimultaneousConsensus, Update, extended_agreement,
    safe_agreement,
};

use crate::objects::for_both_snapshots;

for_both_snapshots!(views_form_a_chain);

type Value = Box<usize>;

fn in_parallel<I: Send + 'static, O: Send + 'static>(
    items: impl IntoIterator<Item = I>,
    work: impl Fn(I) -> O + Send + Sync + 'static,
) -> Vec<O> {
    let work = Arc::new(work);
    let threads = Vec::from_iter(items.into_iter().map(|item| {
        let work = Arc::clone(&work);
        thread::spawn(move || work(item))
    }));
    let results = threads.into_iter().map(|thread| thread.join().unwrap());
    results.collect()
}

fn views_form_a_chain<S: AtomicSnapshot<Value> + 'static>() {
    let snapshot = S::try_from_fn(4, |_| Box::new(0)).unwrap();
    let views = in_parallel(0..4, move |slot| {
        let mut views = Vec::new();
        for _ in 0..50 {
            let (mut writer, mut reader) = (snapshot.writer_at(slot).unwrap(), snapshot.reader());
            for turn in 0..200 {
                writer.update_with(|old| Box::new(**old + 1));
                if turn % (slot + 1) == 0 {
                    let view = reader.scan();
                    assert_eq!(&view[slot], writer.get());
                    views.push([0, 1, 2, 3].map(|slot| *view[slot]));
                }
            }
        }
        views
    });
    let mut views = views.concat();
    views.sort_unstable();
    assert!(views.is_sorted_by(|old, new| old.iter().zip(new).all(|(old, new)| old <= new)));
}

#[test]
fn a_register_never_goes_back_for_one_writer() {
    let register = Register::new((0, Box::new(0)));
    in_parallel(0..4, move |thread| {
        let mut latest = [0; 4];
        for turn in 1..5000 {
            register.write((thread, Box::new(turn)));
            let (writer, value) = &*register.read();
            assert!(**value >= latest[*writer]);
            latest[*writer] = **value;
        }
    });
}

/// For each of many objects, the different outputs of its `n` processes.
fn outputs<S: Send + Sync + 'static, O: Ord + Send + 'static>(
    make: fn(usize) -> S,
    propose: fn(&S, usize) -> O,
) -> impl Iterator<Item = BTreeSet<O>> {
    let run = move |(n, count): (usize, usize)| {
        let objects = Vec::from_iter((0..count).map(|_| make(n)));
        let play = move |id| Vec::from_iter(objects.iter().map(|object| propose(object, id)));
        let mut threads = in_parallel(0..n, play);
        (0..count).map(move |_| threads.iter_mut().filter_map(Vec::pop).collect())
    };
    [(3, 3000), (MAX_PROCESSES, 10)].into_iter().flat_map(run)
}

#[test]
fn immediate_views_are_nested() {
    let propose = |object: &ImmediateSnapshot<Value>, id| {
        let view = object.claim(id).unwrap().propose(Box::new(id));
        assert!(view.contains(id));
        let values = BTreeSet::from_iter(view.iter().map(|(_, value)| **value));
        (view.len(), values)
    };
    for views in outputs(ImmediateSnapshot::new, propose) {
        assert!(views.iter().is_sorted_by(|a, b| a.1.is_subset(&b.1)));
    }
}

#[test]
fn a_commit_forces_every_value() {
    let propose = |object: &CommitAdopt<Value>, id| {
        let outcome = object.claim(id).unwrap().propose(Box::new(id / 2));
        (outcome.is_commit(), **outcome.value())
    };
    for outcomes in outputs(CommitAdopt::new, propose) {
        let &(committed, value) = outcomes.last().unwrap();
        assert!(!committed || outcomes.iter().all(|other| other.1 == value));
    }
}

#[test]
fn at_most_k_values_are_decided() {
    fn decide(object: &impl SetConsensus<Value>, id: usize) -> usize {
        **object.claim(id).unwrap().propose(Box::new(id))
    }
    let cas = outputs(|n| CasSetConsensus::new(n, 2), decide);
    let adversarial = outputs(|n| AdversarialSetConsensus::new(n, 2, 0), decide);
    assert!(cas.chain(adversarial).all(|values| values.len() == 2));
}

#[test]
fn each_index_has_one_value() {
    let propose = |object: &SimultaneousConsensus<usize>, id| {
        let (index, &value) = object.claim(id).unwrap().propose(vec![id; 2]).unwrap();
        (index, value)
    };
    for outputs in outputs(|n| SimultaneousConsensus::new(n, 2), propose) {
        assert!(outputs.iter().is_sorted_by(|a, b| a.0 < b.0));
    }
}

#[test]
fn the_agreements_decide_one_value() {
    let safe = |object: &SafeAgreement<Value>, id| {
        object.claim(id).unwrap().propose(Box::new(id));
        loop {
            match object.resolve() {
                safe_agreement::Resolution::Decided(value) => return **value,
                _ => thread::yield_now(),
            }
        }
    };
    let extended = |object: &ExtendedAgreement<Value>, id| {
        let mut participant = object.claim(id).unwrap().propose(Box::new(id));
        loop {
            if let extended_agreement::Resolution::Decided(value) = participant.abort() {
                return **value;
            }
        }
    };
    assert!(outputs(SafeAgreement::new, safe).all(|values| values.len() == 1));
    assert!(outputs(ExtendedAgreement::new, extended).all(|values| values.len() == 1));
}

#[test]
fn values_stay_in_their_rounds() {
    in_parallel(IteratedImmediateSnapshot::new(3), |mut handle| {
        for round in 0..20_000 {
            let view = handle.propose(Box::new(round)).unwrap();
            assert!(view.iter().all(|(_, value)| **value == round));
        }
    });
    let inputs = (0..3).map(Box::new).collect();
    in_parallel(FullInformation::new(inputs), |mut handle| {
        for round in 0..5000 {
            for seen in handle.advance().unwrap().seen() {
                assert_eq!((**seen.input(), seen.round()), (seen.process(), round));
            }
        }
    });
}
