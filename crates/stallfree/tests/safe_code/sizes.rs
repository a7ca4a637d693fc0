//! The smallest and largest values, slots and processes.

use std::collections::BTreeSet;
use std::sync::atomic::AtomicIsize;
use std::sync::atomic::Ordering::Relaxed;
use std::{ptr, thread};

use stallfree::extended_agreement::Resolution;
use stallfree::{
    AdversarialSetConsensus, AtomicSnapshot, CasSetConsensus, CommitAdopt, ExtendedAgreement,
    ImmediateSnapshot, IteratedImmediateSnapshot, MAX_PROCESSES, MAX_SLOTS, Propose, SafeAgreement,
    Scan, SetConsensus, SimultaneousConsensus, Snapshot, Update, safe_agreement,
};

use crate::objects::{for_both_snapshots, tour};

for_both_snapshots!(with_4096_slots, with_the_most_slots);

#[test]
fn zero_sized_values_are_each_dropped_once() {
    static ALIVE: AtomicIsize = AtomicIsize::new(0);
    #[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
    struct Nothing;
    impl Drop for Nothing {
        fn drop(&mut self) {
            ALIVE.fetch_sub(1, Relaxed);
        }
    }
    let make = |_| {
        ALIVE.fetch_add(1, Relaxed);
        Nothing
    };
    tour(make, |_, _| assert!(ALIVE.load(Relaxed) > 0));
    assert_eq!(ALIVE.load(Relaxed), 0);
}

#[test]
fn single_bytes_and_values_with_a_niche() {
    tour(|n| n as u8, |&got, n| assert_eq!(got, n as u8));
    let niche = |number: usize| (number % 2 == 0).then_some(number > 0);
    tour(niche, |&got, number| assert_eq!(got, niche(number)));
}

#[test]
fn over_aligned_values_stay_aligned() {
    #[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
    #[repr(align(4096))]
    struct Page(usize);
    tour(Page, |page, number| {
        // Or the compiler would assume the answer.
        let address = std::hint::black_box(ptr::from_ref(page).addr());
        assert_eq!((address % 4096, page.0), (0, number));
    });
}

#[test]
fn values_of_64_kib() {
    let make = |number| [number as u8; 64 << 10];
    let tour = move || tour(make, |got, number| assert!(*got == make(number)));
    // Room for 20 values, the tour's own included, in a build that optimises no move away.
    let thread = thread::Builder::new().stack_size(20 << 16).spawn(tour);
    thread.unwrap().join().unwrap();
}

fn updates_reach_each_end<S: AtomicSnapshot<usize>>(slots: usize) {
    let snapshot = S::try_from_fn(slots, |slot| slot).unwrap();
    let (mut early, mut reader) = (snapshot.reader(), snapshot.reader());
    let held = early.scan();
    let mut expected = Vec::from_iter(0..slots);
    for slot in [0, 63, 64, slots / 2, slots - 1] {
        snapshot.writer_at(slot).unwrap().update(!slot);
        expected[slot] = !slot;
        assert!(reader.scan().iter().eq(&expected));
    }
    assert!(held.iter().copied().eq(0..slots));
    assert_eq!((held.len(), held.get(slots)), (snapshot.slots(), None));
}

fn with_4096_slots<S: AtomicSnapshot<usize>>() {
    updates_reach_each_end::<S>(4096);
}

fn with_the_most_slots<S: AtomicSnapshot<usize>>() {
    updates_reach_each_end::<S>(MAX_SLOTS);
}

#[test]
fn a_snapshot_with_4096_writers_and_1000_different_views() {
    let snapshot = Snapshot::new(4096, 0);
    let mut writers = Vec::from_iter(std::iter::from_fn(|| snapshot.writer().ok()));
    let mut readers = vec![snapshot.reader(); 1000];
    let mut views = Vec::new();
    for (turn, reader) in readers.iter_mut().enumerate() {
        writers[0].update(turn);
        writers[4095 - turn].update(1);
        views.push(reader.scan());
    }
    for (turn, view) in views.into_iter().enumerate() {
        assert_eq!((view[0], view.iter().sum()), (turn, 2 * turn + 1));
    }
}

const N: usize = MAX_PROCESSES;

#[test]
fn immediate_snapshots_of_64_processes() {
    let object = ImmediateSnapshot::new(N);
    let mut handles = IteratedImmediateSnapshot::new(N);
    for process in (0..N).rev() {
        let views = [
            object.claim(process).unwrap().propose(process),
            handles[process].propose(process).unwrap(),
        ];
        for view in views {
            let values = view.iter().map(|(seen, &value)| (seen, value));
            assert!(values.eq((process..N).map(|seen| (seen, seen))));
            assert!(!view.contains(N) && !view.contains(usize::MAX));
        }
    }
}

#[test]
fn the_last_of_64_processes_can_win_each_agreement() {
    let (commit_adopt, consensus) = (CommitAdopt::new(N), CasSetConsensus::new(N, 1));
    let (safe, extended) = (SafeAgreement::new(N), ExtendedAgreement::new(N));
    for id in (0..N).rev() {
        assert_eq!(commit_adopt.claim(id).unwrap().propose(id).value(), &63);
        assert_eq!(consensus.claim(id).unwrap().propose(id), &63);
        safe.claim(id).unwrap().propose(id);
        assert_eq!(safe.resolve(), safe_agreement::Resolution::Decided(&63));
        let mut participant = extended.claim(id).unwrap().propose(id);
        assert_eq!(participant.resolve(), Resolution::Decided(&63));
    }
}

#[test]
fn k_can_be_64() {
    let set = AdversarialSetConsensus::new(N, N, u64::MAX);
    let decided = (0..N).map(|id| set.claim(id).unwrap().propose(id));
    assert_eq!(BTreeSet::from_iter(decided).len(), N);

    let object = SimultaneousConsensus::new(N, N);
    for id in 0..N {
        let vector = (0..N).map(|index| (id, index)).collect();
        let output = object.claim(id).unwrap().propose(vector);
        assert_eq!(output, Ok((id, &(0, id))));
    }
}
