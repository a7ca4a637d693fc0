//! The kinds of complex, and which runs of immediate snapshots each admits.

use std::fmt;

use crate::facet::contenders;
use crate::{OrderedPartition, ProcessSet, Rk};

/// Every family but `Listed` treats all processes alike, and has at least n! facets.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Family {
    Subdivision,
    TestAndSet {
        k: usize,
    },
    Rk(Rk),
    Resilient {
        t: usize,
    },
    /// An [`AffineTask`](crate::AffineTask), which comes with its facets and is never enumerated.
    Listed {
        rounds: usize,
    },
}

/// All that defines a complex.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Name {
    pub(crate) family: Family,
    pub(crate) n: usize,
    pub(crate) iterations: usize,
}

impl Name {
    pub(crate) fn new(family: Family, n: usize, iterations: usize) -> Self {
        Self {
            family,
            n,
            iterations,
        }
    }
}

impl Family {
    /// Immediate snapshots in one iteration.
    pub(crate) fn rounds(self) -> usize {
        match self {
            Self::Subdivision | Self::TestAndSet { .. } => 1,
            Self::Rk(_) | Self::Resilient { .. } => 2,
            Self::Listed { rounds } => rounds,
        }
    }

    /// No block of an iteration's last round is larger, since the members of one all contend.
    pub(crate) fn largest_last_block(self) -> usize {
        match self {
            Self::Subdivision | Self::Resilient { .. } | Self::Listed { .. } => usize::MAX,
            Self::TestAndSet { k } => k,
            Self::Rk(rk) => rk.k(),
        }
    }

    /// Whether the processes in `second`, the first blocks of a second round, keep the family's rule.
    pub(crate) fn admits(self, first: &OrderedPartition, second: &[ProcessSet]) -> bool {
        let n = first.processes();
        match self {
            Self::Subdivision | Self::TestAndSet { .. } | Self::Listed { .. } => true,
            // The first block has the smallest carrier.
            Self::Resilient { t } => first.seen_by(second[0]).len() + t >= n,
            Self::Rk(rk) => {
                let mut carriers = vec![ProcessSet::EMPTY; n];
                let mut carrier = ProcessSet::EMPTY;
                for &block in second {
                    carrier |= first.seen_by(block);
                    block.iter().for_each(|process| carriers[process] = carrier);
                }
                contenders(first, carriers, rk.contention()).all(|set| set.len() <= rk.k())
            }
        }
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            family,
            n,
            iterations,
        } = *self;
        match family {
            Family::Subdivision if iterations == 1 => return write!(f, "Chr s for n = {n}"),
            Family::Subdivision => return write!(f, "Chr^{iterations} s for n = {n}"),
            Family::TestAndSet { k } => write!(f, "{k}-test-and-set for n = {n}")?,
            Family::Rk(rk) => write!(f, "{rk}")?,
            Family::Resilient { t } => write!(f, "{t}-resilient task for n = {n}")?,
            Family::Listed { .. } => write!(f, "affine task for n = {n}")?,
        }
        if iterations > 1 {
            write!(f, ", {iterations} iterations")?;
        }
        Ok(())
    }
}
