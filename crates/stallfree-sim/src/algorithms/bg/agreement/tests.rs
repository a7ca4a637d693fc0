//! Every reachable state of one agreement. Simulators keep out of each other's way, so whole runs
//! seldom have the conflicting votes that these searches are full of.

use std::collections::{BTreeSet, HashSet};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use super::*;

#[derive(Clone, Debug)]
enum Next {
    Snapshot,
    Write(Ballot<usize>),
    Decided(usize),
}

/// The register of each simulator, and what it does next. It offers its own id.
#[derive(Clone, Debug)]
struct State(Vec<(Option<Ballot<usize>>, Next)>);

impl State {
    /// In an extended agreement a blocked simulator aborts. Waiting is the same as taking no step.
    fn step(&mut self, me: usize, extended: bool) {
        self.0[me].1 = match self.0[me].1.clone() {
            Next::Write(ballot) => {
                self.0[me].0 = Some(ballot);
                Next::Snapshot
            }
            Next::Snapshot => {
                let registers = self.0.iter().enumerate();
                let ballots =
                    registers.filter_map(|(id, (ballot, _))| Some((id, ballot.as_ref()?)));
                let (origin, value) = (me, me);
                match survey(me, ballots, extended) {
                    Move::Offer => Next::Write(Ballot::open(0, Candidate { origin, value })),
                    Move::Leave(ballot) | Move::Cast(ballot) => Next::Write(ballot),
                    Move::Blocked { abort, .. } if extended => Next::Write(abort),
                    Move::Blocked { .. } => Next::Snapshot,
                    Move::Decided(value) => Next::Decided(value),
                }
            }
            decided @ Next::Decided(_) => decided,
        };
    }

    fn decision(&self, id: usize) -> Option<usize> {
        match self.0[id].1 {
            Next::Decided(value) => Some(value),
            _ => None,
        }
    }

    fn ballots(&self) -> impl Iterator<Item = &Ballot<usize>> {
        self.0.iter().filter_map(|(ballot, _)| ballot.as_ref())
    }
}

/// Checks agreement and progress in each state up to `last_attempt`. Returns each value that was
/// decided, with the attempts in which it was.
fn search(simulators: usize, extended: bool, last_attempt: u64) -> BTreeSet<(usize, u64)> {
    let mut pending = vec![State(vec![(None, Next::Snapshot); simulators])];
    let (mut visited, mut reached) = (HashSet::new(), BTreeSet::new());
    let hasher = BuildHasherDefault::<DefaultHasher>::new();
    while let Some(state) = pending.pop() {
        let decided: BTreeSet<_> = (0..simulators)
            .filter_map(|id| state.decision(id))
            .collect();
        for me in 0..simulators {
            // Alone, it decides what others have, unless a window blocks it and it cannot abort.
            let mut alone = state.clone();
            (0..20).for_each(|_| alone.step(me, extended));
            match alone.decision(me) {
                Some(value) => {
                    assert!(decided.iter().all(|&other| other == value), "{state:?}");
                    reached.extend(alone.0[me].0.as_ref().map(|own| (value, own.attempt)));
                }
                None => assert!(
                    !extended && alone.ballots().any(Ballot::is_open),
                    "{state:?}"
                ),
            }

            let mut next = state.clone();
            next.step(me, extended);
            if next.ballots().all(|ballot| ballot.attempt <= last_attempt)
                && visited.insert(hasher.hash_one(format!("{next:?}")))
            {
                pending.push(next);
            }
        }
    }
    reached
}

fn every(values: usize, last_attempt: u64) -> BTreeSet<(usize, u64)> {
    let in_each_attempt = |value| (0..=last_attempt).map(move |attempt| (value, attempt));
    (0..values).flat_map(in_each_attempt).collect()
}

#[test]
fn safe_agreement_agrees_and_blocks_only_on_an_open_window() {
    for simulators in 1..=3 {
        assert_eq!(search(simulators, false, 0), every(simulators, 0));
    }
}

#[test]
fn extended_agreement_agrees_whoever_aborts_and_never_blocks() {
    // The solo runs go one attempt further than the search.
    assert_eq!(search(2, true, 4), every(2, 5));
}

#[test]
#[ignore = "deep"]
fn extended_agreement_agrees_among_three_and_safe_agreement_among_four() {
    assert_eq!(search(4, false, 0), every(4, 0));
    assert_eq!(search(3, true, 1), every(3, 2));
}
