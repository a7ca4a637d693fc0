//! The k-set object at the bottom of every model, of the kind that the options ask for.

use stallfree::{AdversarialSetConsensus, CasSetConsensus, Propose, SetConsensus};

use crate::Options;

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
        let mix = |seed: u64| seed.wrapping_mul(0x9E37_79B9_7F4A_7C15).rotate_left(29) ^ salt;
        Self {
            adversary: self.adversary.map(mix),
            ..self
        }
    }

    pub(crate) fn make<T: PartialEq>(self, id: u64) -> SetObject<T> {
        match self.salted(id).adversary {
            None => SetObject::Cas(CasSetConsensus::new(self.n, self.k)),
            Some(seed) => {
                SetObject::Adversarial(AdversarialSetConsensus::new(self.n, self.k, seed))
            }
        }
    }
}

pub(crate) type SetObject<T> = Either<CasSetConsensus<T>, AdversarialSetConsensus<T>>;

/// One of the two kinds of object, or the proposer of one.
pub(crate) enum Either<C, A> {
    Cas(C),
    Adversarial(A),
}

impl<T, C: SetConsensus<T>, A: SetConsensus<T>> SetConsensus<T> for Either<C, A> {
    type Proposer<'a>
        = Either<C::Proposer<'a>, A::Proposer<'a>>
    where
        Self: 'a,
        T: 'a;

    fn processes(&self) -> usize {
        match self {
            Self::Cas(object) => object.processes(),
            Self::Adversarial(object) => object.processes(),
        }
    }

    fn k(&self) -> usize {
        match self {
            Self::Cas(object) => object.k(),
            Self::Adversarial(object) => object.k(),
        }
    }

    fn claim(&self, process: usize) -> Result<Self::Proposer<'_>, stallfree::Error> {
        match self {
            Self::Cas(object) => object.claim(process).map(Either::Cas),
            Self::Adversarial(object) => object.claim(process).map(Either::Adversarial),
        }
    }
}

impl<'a, T, C: Propose<'a, T>, A: Propose<'a, T>> Propose<'a, T> for Either<C, A> {
    fn propose(self, value: T) -> &'a T {
        match self {
            Self::Cas(proposer) => proposer.propose(value),
            Self::Adversarial(proposer) => proposer.propose(value),
        }
    }
}
