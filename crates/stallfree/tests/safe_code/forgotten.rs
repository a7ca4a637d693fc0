//! Views and handles that are never dropped. These tests leak on purpose.

use std::mem::forget;

use stallfree::{
    AtomicSnapshot, CommitAdopt, Error, ExtendedAgreement, Gate, IteratedImmediateSnapshot, Rounds,
    SafeAgreement, Scan, Update, extended_agreement, safe_agreement,
};

use crate::objects::for_both_snapshots;
use crate::probe::{Probe, numbers};

for_both_snapshots!(
    a_view_costs_nothing,
    a_reader_keeps_its_view,
    a_writer_keeps_its_slot
);

#[allow(forgetting_copy_types, reason = "a view might gain a destructor")]
fn a_view_costs_nothing<S: AtomicSnapshot<Probe>>() {
    let snapshot = S::try_from_fn(1, Probe::new).unwrap();
    let (mut writer, mut reader) = (snapshot.writer().unwrap(), snapshot.reader());
    for number in 0..1000 {
        forget(reader.scan());
        writer.update(Probe::new(number));
        assert_eq!(numbers(reader.scan()), [number]);
        assert!(Probe::alive() < 10);
    }
    drop((snapshot, writer, reader));
    assert_eq!(Probe::alive(), 0);
}

fn a_reader_keeps_its_view<S: AtomicSnapshot<Probe>>() {
    let snapshot = S::try_from_fn(2, Probe::new).unwrap();
    let view = Box::leak(Box::new(snapshot.reader())).scan();
    let (mut writer, mut reader) = (snapshot.writer().unwrap(), snapshot.reader());
    for number in 0..1000 {
        writer.update(Probe::new(number));
        assert_eq!(numbers(reader.scan()), [number, 1]);
        assert!(Probe::alive() < 10);
    }
    drop((snapshot, writer, reader));
    assert_eq!(numbers(view), [0, 1]);
}

fn a_writer_keeps_its_slot<S: AtomicSnapshot<Probe>>() {
    let snapshot = S::try_from_fn(2, Probe::new).unwrap();
    let mut writer = snapshot.writer().unwrap();
    writer.update(Probe::new(7));
    forget(writer);
    assert_eq!(snapshot.writer_at(0).err(), Some(Error::Taken { id: 0 }));
    snapshot.writer().unwrap().update(Probe::new(8));
    assert_eq!(numbers(snapshot.reader().scan()), [7, 8]);
}

#[test]
fn a_proposer_is_a_process_that_never_runs() {
    let object = CommitAdopt::new(2);
    forget(object.claim(0));
    assert_eq!(object.claim(0).err(), Some(Error::Taken { id: 0 }));
    assert!(object.claim(1).unwrap().propose(Probe::new(1)).is_commit());
    drop(object);
    assert_eq!(Probe::alive(), 0);
}

#[test]
fn a_window_blocks_safe_agreement_for_ever() {
    let object = SafeAgreement::new(2);
    forget(object.claim(0).unwrap().enter(Probe::new(0)));
    object.claim(1).unwrap().propose(Probe::new(1));
    assert_eq!(object.resolve(), safe_agreement::Resolution::Blocked);
    drop(object);
    assert_eq!(Probe::alive(), 0);
}

#[test]
fn a_window_of_extended_agreement_can_be_aborted() {
    let object = ExtendedAgreement::new(2);
    forget(object.claim(0).unwrap().enter('a'));
    let mut other = object.claim(1).unwrap().propose('b');
    assert_eq!(other.resolve(), extended_agreement::Resolution::Blocked);
    assert_eq!(object.decision(), None);
    assert_eq!(other.abort(), extended_agreement::Resolution::Decided(&'b'));
    assert_eq!(object.decision(), Some(&'b'));
}

#[test]
fn a_handle_on_rounds_is_a_laggard() {
    let mut handle = Rounds::new(|round| Probe::new(round as usize));
    let first = Box::leak(Box::new(handle.clone())).current();
    (0..10).for_each(|_| _ = handle.advance());
    assert_eq!(handle.lag(), 10);
    drop(handle);
    assert_eq!((first.number(), Probe::alive()), (0, 11));

    let [forgotten, mut handle] = IteratedImmediateSnapshot::new(2).try_into().unwrap();
    forget(forgotten);
    (0..=10).for_each(|round| assert_eq!(handle.propose(round).unwrap().len(), 1));
    assert_eq!(handle.lag(), 10);
}

#[test]
fn a_permit_keeps_its_place() {
    let gate = Gate::new(2);
    forget(gate.enter());
    let permit = gate.enter();
    assert!(gate.try_enter().is_none());
    drop(permit);
    assert!(gate.try_enter().is_some());
}
