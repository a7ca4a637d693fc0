use std::fmt;

use crate::error::check_processes;
use crate::{Contention, Error, Facet};

/// The affine task R_k for n processes: the facets of Chr² s in which at most k processes contend,
/// with all their faces.
///
/// This is the definition, for any n up to 64. [`Complex::rk`](crate::Complex::rk) lists the facets.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Rk {
    n: usize,
    k: usize,
    contention: Contention,
}

impl Rk {
    /// Immediate snapshots in one round of R_k.
    pub(crate) const ROUNDS: usize = 2;

    /// R_k for `n` processes, under [`Contention::Mutual`].
    ///
    /// # Errors
    /// Unless `1 ≤ k ≤ n ≤ 64`.
    pub fn new(n: usize, k: usize) -> Result<Self, Error> {
        check_processes(n)?;
        if !(1..=n).contains(&k) {
            return Err(Error::Concurrency { n, k });
        }
        let contention = Contention::default();
        Ok(Self { n, k, contention })
    }

    /// The same sizes under another definition of contention.
    #[must_use]
    pub fn with_contention(self, contention: Contention) -> Self {
        Self { contention, ..self }
    }

    /// The number of processes.
    #[must_use]
    pub fn processes(&self) -> usize {
        self.n
    }

    /// The most processes that may contend.
    #[must_use]
    pub fn k(&self) -> usize {
        self.k
    }

    /// The definition of contention.
    #[must_use]
    pub fn contention(&self) -> Contention {
        self.contention
    }

    /// Whether `facet` is a facet of R_k.
    #[must_use]
    pub fn contains(&self, facet: &Facet) -> bool {
        self.check(facet).is_ok()
    }

    /// Like [`contains`](Self::contains), with the reason.
    ///
    /// # Errors
    /// If the facet has other processes, has not two rounds, or has more than k that contend.
    pub fn check(&self, facet: &Facet) -> Result<(), Error> {
        Self::check_rounds(facet.rounds().len())?;
        facet.check_covers(self.n)?;
        let k = self.k;
        match facet.contenders(self.contention).find(|set| set.len() > k) {
            Some(contenders) => Err(Error::OutsideRk { k, contenders }),
            None => Ok(()),
        }
    }

    pub(crate) fn check_rounds(found: usize) -> Result<(), Error> {
        let expected = Self::ROUNDS;
        if found == expected {
            Ok(())
        } else {
            Err(Error::Rounds { expected, found })
        }
    }
}

impl fmt::Display for Rk {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "R_{} for n = {}", self.k, self.n)?;
        match self.contention {
            Contention::Mutual => Ok(()),
            other => write!(f, " ({other})"),
        }
    }
}
