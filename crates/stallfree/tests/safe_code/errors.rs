//! Each bad request gets an error that names its cause, and no value is lost to it.

use std::panic;

use stallfree::{
    AdversarialSetConsensus, AtomicSnapshot, CasSetConsensus, CommitAdopt, Error,
    ExtendedAgreement, FullInformation, Gate, ImmediateSnapshot, IteratedImmediateSnapshot,
    MAX_SLOTS, Propose, RegisterSnapshot, SafeAgreement, SetConsensus, SimultaneousConsensus,
    Snapshot,
};

use crate::objects::for_both_snapshots;

for_both_snapshots!(bad_claims);

/// `try_new` must return the error, and `new` must panic with its text.
macro_rules! assert_refused {
    ($error:expr, $($object:ty: $arguments:tt),+ $(,)?) => {$(
        let error: Error = $error;
        assert_eq!(<$object>::try_new$arguments.err(), Some(error));
        let panic = panic::catch_unwind(|| drop(<$object>::new$arguments)).unwrap_err();
        assert_eq!(panic.downcast_ref(), Some(&error.to_string()));
    )+};
}

#[test]
fn bad_numbers_of_slots() {
    for slots in [0, MAX_SLOTS + 1, usize::MAX] {
        assert_refused!(
            Error::InvalidSlots { slots },
            Snapshot<u8>: (slots, 0),
            RegisterSnapshot<u8>: (slots, 0),
        );
    }
}

#[test]
#[allow(clippy::drop_non_drop, reason = "the macro drops every kind of object")]
fn bad_numbers_of_processes_and_bad_k() {
    for processes in [0, 65, usize::MAX] {
        assert_refused!(
            Error::InvalidProcesses { processes },
            ImmediateSnapshot<u8>: (processes),
            IteratedImmediateSnapshot<u8>: (processes),
            FullInformation<()>: (vec![(); processes]),
            CommitAdopt<u8>: (processes),
            CasSetConsensus<u8>: (processes, 1),
            AdversarialSetConsensus<u8>: (processes, 1, 0),
            SimultaneousConsensus<u8>: (processes, 1),
            SafeAgreement<u8>: (processes),
            ExtendedAgreement<u8>: (processes),
        );
    }
    for k in [0, 4, usize::MAX] {
        assert_refused!(
            Error::InvalidK { k, max: 3 },
            CasSetConsensus<u8>: (3, k),
            AdversarialSetConsensus<u8>: (3, k, 0),
            SimultaneousConsensus<u8>: (3, k),
        );
    }
    let max = u32::MAX as usize;
    for k in [0, max.wrapping_add(1)] {
        assert_refused!(Error::InvalidK { k, max }, Gate: (k));
    }
}

fn bad_claims<S: AtomicSnapshot<usize>>() {
    let snapshot = S::try_from_fn(2, |slot| slot).unwrap();
    let _writers = [1, 0].map(|slot| snapshot.writer_at(slot).unwrap());
    assert_eq!(
        snapshot.writer().err(),
        Some(Error::NoFreeSlot { slots: 2 })
    );
    assert_eq!(snapshot.writer_at(1).err(), Some(Error::Taken { id: 1 }));
    for id in [2, usize::MAX] {
        let error = Error::OutOfRange { id, count: 2 };
        assert_eq!(snapshot.writer_at(id).err(), Some(error));
    }
}

#[test]
fn a_vector_of_the_wrong_length_comes_back() {
    let object = SimultaneousConsensus::new(2, 2);
    for len in [0, 1, 3] {
        let refused = object.claim(0).unwrap().propose(vec![7; len]).unwrap_err();
        assert_eq!(refused.error(), Error::VectorLength { len, k: 2 });
        assert_eq!(refused.to_string(), refused.error().to_string());
        assert_eq!(refused.into_value(), vec![7; len]);
    }
    assert_eq!(object.claim(0).unwrap().propose(vec![1, 2]), Ok((0, &1)));
}

/// A k-set object that says what it is told to.
#[derive(Clone, Copy)]
struct Liar {
    processes: usize,
    k: usize,
    decisions: &'static [usize],
}

impl SetConsensus<usize> for Liar {
    type Proposer<'a> = Self;

    fn processes(&self) -> usize {
        self.processes
    }

    fn k(&self) -> usize {
        self.k
    }

    fn claim(&self, _: usize) -> Result<Self, Error> {
        Ok(*self)
    }
}

impl<'a> Propose<'a, usize> for Liar {
    fn propose(self, value: usize) -> &'a usize {
        &self.decisions[value]
    }
}

#[test]
fn a_k_set_object_that_breaks_its_contract_causes_only_a_panic() {
    let over = |processes, k, decisions| {
        SimultaneousConsensus::<String, _>::try_over(Liar {
            processes,
            k,
            decisions,
        })
    };
    let error = Error::InvalidProcesses { processes: 65 };
    assert_eq!(over(65, 1, &[]).err(), Some(error));
    assert_eq!(
        over(2, 3, &[]).err(),
        Some(Error::InvalidK { k: 3, max: 2 })
    );

    for (decisions, cause) in [
        (&[1, 1], "has proposed nothing"),
        (&[usize::MAX, 0], "nobody proposed"),
        (&[0, 1], "more than k values"),
    ] {
        let panic = panic::catch_unwind(|| {
            let object = over(2, 1, decisions).unwrap();
            for id in 0..2 {
                let proposer = object.claim(id).unwrap();
                proposer.propose(vec![id.to_string()]).unwrap();
            }
        });
        let panic = panic.unwrap_err();
        let formatted = panic.downcast_ref::<String>().map(String::as_str);
        let message = formatted.or(panic.downcast_ref().copied()).unwrap();
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn each_message_gives_the_numbers() {
    for (error, part) in [
        (Error::InvalidSlots { slots: 0 }, "1 to 65536 slots, not 0"),
        (
            Error::InvalidProcesses { processes: 65 },
            "64 processes, not 65",
        ),
        (Error::InvalidK { k: 4, max: 3 }, "1 to 3, not 4"),
        (Error::NoFreeSlot { slots: 2 }, "all 2 slots"),
        (Error::OutOfRange { id: 5, count: 2 }, "5 is out of range"),
        (Error::Taken { id: 1 }, "1 is already taken"),
        (
            Error::VectorLength { len: 3, k: 2 },
            "3 entries, but k is 2",
        ),
        (Error::LagLimit { limit: 9 }, "more than 9 rounds"),
    ] {
        assert!(error.to_string().contains(part), "{error}");
    }
}
