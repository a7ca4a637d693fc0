use std::fmt;

use crate::error::check_processes;
use crate::{Contention, Error, Facet, ProcessSet, Samples, Vertex, outputs};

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

    /// Checks the simplex agreement task: `outputs` form a simplex of R_k that lies in the face of
    /// the `participants`. Any number of participants may have no output.
    ///
    /// Returns a facet of R_k that has all the outputs as vertices.
    ///
    /// ```
    /// use stallfree_topology::{ProcessSet, Rk, Vertex};
    ///
    /// // Process 0 returns alone, but has seen that 1 is under way.
    /// let both = ProcessSet::all(2);
    /// let outputs = [Vertex::from_views(0, [(0, both)])?];
    /// let facet = Rk::new(3, 2)?.check_outputs(both, &outputs)?;
    /// assert_eq!(facet.to_string(), "0,1|2 / 0|1|2");
    /// assert!(Rk::new(3, 1)?.check_outputs(both, &outputs).is_err());
    /// # Ok::<(), stallfree_topology::Error>(())
    /// ```
    ///
    /// # Errors
    /// If there is no such facet, or an output involves a process that does not participate. Under
    /// [`Contention::SameCarrier`] partial outputs may need a search, which is refused past n = 5.
    pub fn check_outputs(
        &self,
        participants: ProcessSet,
        outputs: &[Vertex],
    ) -> Result<Facet, Error> {
        outputs::check(self, participants, outputs)
    }

    /// An endless stream of random facets, the same for the same seed, drawn with no enumeration.
    ///
    /// Every facet can come up, but not with equal probability.
    pub fn sample(&self, seed: u64) -> Samples {
        Samples::new(*self, seed)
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
