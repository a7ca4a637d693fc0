//! Handles dropped in every order, and claimed again.

use stallfree::{
    AdversarialSetConsensus, AtomicSnapshot, CasSetConsensus, CommitAdopt, Error,
    ExtendedAgreement, ImmediateSnapshot, Propose, Rounds, SafeAgreement, Scan, SetConsensus,
    SimultaneousConsensus, Update, safe_agreement,
};

use crate::objects::for_both_snapshots;
use crate::probe::{Probe, numbers};

for_both_snapshots!(dropped_in_any_order, a_dropped_writer_leaves_its_value);

/// A handle, and a use of it that must work whichever others are gone.
type Handle<'a> = Box<dyn FnMut() + 'a>;

fn in_every_order<'a, const N: usize>(handles: impl Fn() -> [Handle<'a>; N]) {
    for mut order in 0..(1..=N).product() {
        let mut handles = Vec::from(handles());
        for left in (1..=N).rev() {
            handles.iter_mut().for_each(|using| using());
            drop(handles.remove(order % left));
            order /= left;
        }
        assert_eq!(Probe::alive(), 0);
    }
}

fn dropped_in_any_order<S: AtomicSnapshot<Probe>>() {
    in_every_order(|| {
        let snapshot = S::try_from_fn(2, |_| Probe::new(0)).unwrap();
        let writer = || -> Handle<'_> {
            let (mut writer, mut last) = (snapshot.writer().unwrap(), 0);
            Box::new(move || {
                assert_eq!(writer.get().number(), last);
                last += 1;
                writer.update(Probe::new(last));
            })
        };
        let reader = || -> Handle<'_> {
            let (mut reader, mut last) = (snapshot.reader(), vec![0, 0]);
            Box::new(move || {
                let view = numbers(reader.scan());
                assert!(view[0] >= last[0] && view[1] >= last[1]);
                last = view;
            })
        };
        let owner = snapshot.clone();
        let owner = Box::new(move || assert_eq!(numbers(owner.reader().scan()).len(), 2));
        [writer(), reader(), writer(), reader(), owner]
    });
}

#[test]
fn handles_on_rounds_dropped_in_any_order() {
    in_every_order(|| {
        let first = Rounds::new(|round| Probe::new(round as usize));
        [0, 1, 1, 2, 5].map(|pace| -> Handle<'_> {
            let mut handle = first.clone();
            Box::new(move || {
                (0..pace).for_each(|_| _ = handle.advance());
                assert_eq!(handle.current().number() as u64, handle.round());
            })
        })
    });
}

fn a_dropped_writer_leaves_its_value<S: AtomicSnapshot<Probe>>() {
    let snapshot = S::try_from_fn(3, Probe::new).unwrap();
    let [_first, mut second, _third] = [(); 3].map(|()| snapshot.writer().unwrap());
    second.update(Probe::new(7));
    drop(second);
    let next = snapshot.writer().unwrap();
    assert_eq!((next.slot(), next.get().number()), (1, 7));
}

#[test]
fn a_process_has_one_handle_at_a_time_and_one_use() {
    macro_rules! check {
        ($object:expr, $value:expr) => {
            let (object, taken) = ($object, Some(Error::Taken { id: 1 }));
            let unused = object.claim(1).unwrap();
            assert_eq!(unused.process(), 1);
            assert_eq!(object.claim(1).err(), taken);
            drop(unused);
            let _ = object.claim(1).unwrap().propose($value);
            assert_eq!(object.claim(1).err(), taken);
            for id in [2, 64, usize::MAX] {
                let error = Error::OutOfRange { id, count: 2 };
                assert_eq!(object.claim(id).err(), Some(error));
            }
        };
    }
    check!(ImmediateSnapshot::new(2), 0);
    check!(CommitAdopt::new(2), 0);
    check!(CasSetConsensus::new(2, 1), 0);
    check!(AdversarialSetConsensus::new(2, 1, 0), 0);
    check!(SimultaneousConsensus::new(2, 1), vec![0]);
    check!(SafeAgreement::new(2), 0);
    check!(ExtendedAgreement::new(2), 0);
}

#[test]
fn a_dropped_window_has_been_left() {
    let object = SafeAgreement::new(1);
    drop(object.claim(0).unwrap().enter('a'));
    assert_eq!(object.resolve(), safe_agreement::Resolution::Decided(&'a'));

    let object = ExtendedAgreement::new(2);
    drop(object.claim(1).unwrap().enter('a'));
    let _ = object.claim(0).unwrap().propose('b').resolve();
    assert_eq!(object.decision(), Some(&'a'));
}

#[test]
fn the_first_free_slot_is_found_among_many_that_are_taken() {
    let snapshot = stallfree::Snapshot::new(1000, ());
    let mut writers = Vec::from_iter(std::iter::from_fn(|| snapshot.writer().ok()));
    assert!(writers.iter().map(|writer| writer.slot()).eq(0..1000));
    for _ in 0..3 {
        let freed = [0, 255, 256, 700, 999];
        writers.retain(|writer| !freed.contains(&writer.slot()));
        // A refusal must not count as a claim.
        assert!(snapshot.writer_at(1).is_err());
        writers.extend(std::iter::from_fn(|| snapshot.writer().ok()));
        assert!(writers[995..].iter().map(|writer| writer.slot()).eq(freed));
    }
}
