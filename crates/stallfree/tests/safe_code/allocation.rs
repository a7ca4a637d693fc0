//! The operations that promise not to allocate or clone.

use allocation_counter::measure;
use stallfree::{
    AdversarialSetConsensus, CasSetConsensus, CommitAdopt, ExtendedAgreement, Gate,
    ImmediateSnapshot, Propose, SafeAgreement, SetConsensus, SimultaneousConsensus, Snapshot,
};

/// Not `Clone`, so that no operation can clone it.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Unique(usize);

#[test]
fn a_snapshot_in_its_steady_state() {
    for readers in [0, 1, 3, 20] {
        let snapshot = Snapshot::from_fn(4, |_| Unique(0));
        let mut writers = [(); 4].map(|()| snapshot.writer().unwrap());
        let mut readers = Vec::from_iter((0..readers).map(|_| snapshot.reader()));
        let mut run = |turns| {
            for turn in 0..turns {
                writers[turn % 4].update_with(|old| Unique(old.0 + 1));
                // Each reader keeps a different view, and some turns have no scan.
                if let Some(reader) = readers.get_mut(turn / 4 % 23) {
                    assert_eq!(&reader.scan()[turn % 4], writers[turn % 4].get());
                }
            }
        };
        run(1000);
        assert_eq!(measure(|| run(100_000)).count_total, 0);
    }
}

#[test]
fn a_scan_even_at_first() {
    let snapshot = Snapshot::from_fn(100, Unique);
    let mut reader = None;
    assert!(measure(|| reader = Some(snapshot.reader())).count_total > 0);
    let scan = || assert_eq!(reader.as_mut().unwrap().scan()[99], Unique(99));
    assert_eq!(measure(scan).count_total, 0);
}

#[test]
fn the_one_shot_objects_and_the_gate() {
    const N: usize = 5;
    let (immediate, commit_adopt) = (ImmediateSnapshot::new(N), CommitAdopt::new(N));
    let cas = CasSetConsensus::new(N, 2);
    let adversarial = AdversarialSetConsensus::new(N, 2, 0);
    let simultaneous = SimultaneousConsensus::new(N, 2);
    let (safe, extended) = (SafeAgreement::new(N), ExtendedAgreement::new(N));
    let gate = Gate::new(1);
    for id in 0..N {
        let vector = vec![Unique(id), Unique(id)];
        let allocated = measure(|| {
            let _permit = gate.enter();
            let view = immediate.claim(id).unwrap().propose(Unique(id));
            assert_eq!(view.iter().count(), id + 1);
            let _ = commit_adopt.claim(id).unwrap().propose(Unique(id));
            cas.claim(id).unwrap().propose(Unique(id));
            adversarial.claim(id).unwrap().propose(Unique(id));
            simultaneous.claim(id).unwrap().propose(vector).unwrap();
            safe.claim(id).unwrap().propose(Unique(id));
            let _ = safe.resolve();
            let mut participant = extended.claim(id).unwrap().propose(Unique(id));
            let _ = (participant.abort(), participant.resolve());
        });
        assert_eq!(allocated.count_total, 0);
    }
}
