//! Workloads for the objects that each process calls once, or once a round.

use std::sync::Mutex;

use stallfree::commit_adopt::Outcome;
use stallfree::{
    AdversarialSetConsensus, CasSetConsensus, CommitAdopt, ImmediateSnapshot,
    IteratedImmediateSnapshot, Propose, SetConsensus, SimultaneousConsensus, immediate,
};

use super::Setting;
use super::findings::Findings;
use super::relay::{self, Turn};
use crate::check::Violation;
use crate::history::{Call, Graded};
use crate::{Error, check};

pub(super) const CLAIMED_ONCE: &str = "each process has one ticket";
const MOST_ROUNDS: u64 = 32;

fn entries(view: &immediate::View<'_, u64>) -> Vec<(usize, u64)> {
    view.iter()
        .map(|(process, &value)| (process, value))
        .collect()
}

type Calls = [Call<u64, Vec<(usize, u64)>>];

pub(super) fn immediate(
    setting: &Setting,
    new: fn(usize) -> ImmediateSnapshot<u64>,
    check: fn(&Calls) -> Result<(), Violation>,
) -> Result<Findings, Error> {
    let play = |object: &ImmediateSnapshot<u64>, turn: &mut Turn<'_>| {
        let (proposer, input) = (object.claim(turn.process).expect(CLAIMED_ONCE), turn.input);
        let view = turn.record(|| proposer.propose(input)).operation;
        turn.returned(input, entries(&view))
    };
    relay::run(setting, move |n, _| new(n), play, check)
}

/// Each chain is short, because a frozen process pins every round that the others make after it.
pub(super) fn iterated(
    setting: &Setting,
    new: fn(usize) -> Vec<IteratedImmediateSnapshot<u64>>,
    check: fn(&Calls) -> Result<(), Violation>,
) -> Result<Findings, Error> {
    type Chain = (u64, Vec<Mutex<Option<IteratedImmediateSnapshot<u64>>>>);
    let make = move |n, seed: u64| -> Chain {
        let handles = new(n).into_iter().map(Some).map(Mutex::new);
        (1 + seed % MOST_ROUNDS, handles.collect())
    };
    let play = |(rounds, handles): &Chain, turn: &mut Turn<'_>| {
        let handle = handles[turn.process].lock().expect(CLAIMED_ONCE).take();
        let mut handle = handle.expect(CLAIMED_ONCE);
        let play_round = |round| {
            // A value that strays into another round is then invalid there.
            let input = turn.input * MOST_ROUNDS + round;
            let view = turn.record(|| handle.propose(input)).operation;
            turn.returned(input, entries(&view.expect("there is no lag limit")))
        };
        (0..*rounds).map(play_round).collect::<Vec<_>>()
    };
    relay::run(setting, make, play, move |processes| {
        let calls_of = |round: usize| processes.iter().map(move |calls| calls[round].clone());
        (0..processes[0].len()).try_for_each(|round| check(&Vec::from_iter(calls_of(round))))
    })
}

pub(super) fn commit_adopt(setting: &Setting) -> Result<Findings, Error> {
    let play = |object: &CommitAdopt<u64>, turn: &mut Turn<'_>| {
        let (proposer, input) = (object.claim(turn.process).expect(CLAIMED_ONCE), turn.input);
        let output = match turn.record(|| proposer.propose(input)).operation {
            Outcome::Commit(&value) => Graded::Commit(value),
            Outcome::Adopt(&value) => Graded::Adopt(value),
        };
        turn.returned(input, output)
    };
    let make = |n, _| CommitAdopt::new(n);
    relay::run(setting, make, play, check::commit_adopt)
}

/// `new` takes n, k and a seed.
pub(super) fn set_consensus<S>(
    setting: &Setting,
    new: fn(usize, usize, u64) -> S,
) -> Result<Findings, Error>
where
    S: SetConsensus<u64> + Send + Sync + 'static,
{
    let k = setting.k;
    let play = |object: &S, turn: &mut Turn<'_>| {
        let (proposer, input) = (object.claim(turn.process).expect(CLAIMED_ONCE), turn.input);
        let decision = *turn.record(|| proposer.propose(input)).operation;
        turn.returned(input, decision)
    };
    let check = move |calls: &[_]| check::set_consensus(k, calls);
    relay::run(setting, move |n, seed| new(n, k, seed), play, check)
}

pub(super) fn simultaneous_consensus(setting: &Setting) -> Result<Findings, Error> {
    if setting.number.is_multiple_of(2) {
        simultaneous_over(setting, AdversarialSetConsensus::new)
    } else {
        simultaneous_over(setting, |n, k, _| CasSetConsensus::new(n, k))
    }
}

fn simultaneous_over<S>(
    setting: &Setting,
    new: fn(usize, usize, u64) -> S,
) -> Result<Findings, Error>
where
    S: SetConsensus<usize> + Send + Sync + 'static,
{
    let k = setting.k;
    let play = move |object: &SimultaneousConsensus<u64, S>, turn: &mut Turn<'_>| {
        let proposer = object.claim(turn.process).expect(CLAIMED_ONCE);
        let vector: Vec<u64> = (100 * turn.input..).take(k).collect();
        let proposal = vector.clone();
        let output = turn.record(|| proposer.propose(proposal)).operation;
        let (index, &value) = output.expect("the vector has k entries");
        turn.returned(vector, (index, value))
    };
    let make = move |n, seed| SimultaneousConsensus::over(new(n, k, seed));
    let check = move |calls: &[_]| check::simultaneous_consensus(k, calls);
    relay::run(setting, make, play, check)
}
