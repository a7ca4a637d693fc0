//! The k-set object at the bottom of every model, of the kind that the options ask for.

use stallfree::set_consensus::{AdversarialProposer, CasProposer};
use stallfree::{
    AdversarialSetConsensus, CasSetConsensus, Error, ImmediateSnapshot, Propose, SetConsensus,
    immediate,
};

use crate::Options;
use crate::seed::{choose, mix};

/// Makes the k-set objects of a run.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SetObjects {
    pub(crate) n: usize,
    pub(crate) k: usize,
    /// The seed, if they are adversarial.
    adversary: Option<u64>,
}

impl SetObjects {
    pub(crate) fn new(options: &Options) -> Self {
        Self {
            n: options.n,
            k: options.k,
            adversary: options.adversarial.then_some(options.seed),
        }
    }

    /// The same kind of object with unrelated seeds, one for each `salt`.
    pub(crate) fn salted(self, salt: u64) -> Self {
        Self {
            adversary: self.adversary.map(|seed| mix(seed, salt)),
            ..self
        }
    }

    pub(crate) fn make<T>(self, id: u64) -> SetObject<T> {
        let Self { n, k, adversary } = self.salted(id);
        match adversary {
            None => SetObject::Cas(CasSetConsensus::new(n, k)),
            Some(seed) if seed.is_multiple_of(2) => {
                SetObject::Divisive(AdversarialSetConsensus::new(n, k, seed))
            }
            Some(seed) => SetObject::Arbitrary(Box::new(Arbitrary {
                proposals: ImmediateSnapshot::ordered(n),
                winners: (0..k).map(|_| CasSetConsensus::new(n, 1)).collect(),
                seed,
            })),
        }
    }
}

pub(crate) enum SetObject<T> {
    Cas(CasSetConsensus<T>),
    /// It returns as many different values as it may, which an arbitrary one seldom does.
    Divisive(AdversarialSetConsensus<T>),
    Arbitrary(Box<Arbitrary<T>>),
}

/// Over seeds, it gives every answer that a k-set object may: a process takes any value proposed so
/// far to any of k consensus objects.
pub(crate) struct Arbitrary<T> {
    proposals: ImmediateSnapshot<T>,
    winners: Vec<CasSetConsensus<T>>,
    seed: u64,
}

pub(crate) enum Proposer<'a, T> {
    Cas(CasProposer<'a, T>),
    Divisive(AdversarialProposer<'a, T>),
    Arbitrary {
        proposals: immediate::Proposer<'a, T>,
        winner: CasProposer<'a, T>,
        seed: u64,
    },
}

impl<T: Clone + PartialEq> SetConsensus<T> for SetObject<T> {
    type Proposer<'a>
        = Proposer<'a, T>
    where
        T: 'a;

    fn processes(&self) -> usize {
        match self {
            Self::Cas(object) => object.processes(),
            Self::Divisive(object) => object.processes(),
            Self::Arbitrary(object) => object.proposals.processes(),
        }
    }

    fn k(&self) -> usize {
        match self {
            Self::Cas(object) => object.k(),
            Self::Divisive(object) => object.k(),
            Self::Arbitrary(object) => object.winners.len(),
        }
    }

    fn claim(&self, process: usize) -> Result<Proposer<'_, T>, Error> {
        Ok(match self {
            Self::Cas(object) => Proposer::Cas(object.claim(process)?),
            Self::Divisive(object) => Proposer::Divisive(object.claim(process)?),
            Self::Arbitrary(object) => {
                let seed = mix(object.seed, process as u64);
                Proposer::Arbitrary {
                    proposals: object.proposals.claim(process)?,
                    winner: object.winners[choose(seed, 0, self.k())].claim(process)?,
                    seed,
                }
            }
        })
    }
}

impl<'a, T: Clone + PartialEq> Propose<'a, T> for Proposer<'a, T> {
    fn propose(self, value: T) -> &'a T {
        match self {
            Self::Cas(proposer) => proposer.propose(value),
            Self::Divisive(proposer) => proposer.propose(value),
            Self::Arbitrary {
                proposals,
                winner,
                seed,
            } => {
                let so_far = proposals.propose(value);
                let chosen = so_far.iter().nth(choose(seed, 1, so_far.len()));
                let (_, value) = chosen.expect("the choice is below the length");
                winner.propose(value.clone())
            }
        }
    }
}
