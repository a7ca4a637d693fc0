use std::fmt;

use serde::{Deserialize, Serialize};

use crate::error::Error;
use crate::limits::{MAX_FACETS, MAX_SNAPSHOTS};

/// What a round is. It serialises as in a saved map: `{"model": "rk", "k": 2}`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(tag = "model", rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Model {
    /// Reads and writes, with any number of crashes. A round is one immediate snapshot.
    WaitFree,
    /// Reads, writes and k-set objects. A round is two immediate snapshots in which at most `k`
    /// processes contend.
    Rk {
        /// From 1 to n.
        k: usize,
    },
    /// Reads and writes, with at most `t` crashes. A round is two immediate snapshots after which
    /// every process has heard of n − t processes or more.
    TResilient {
        /// From 0 to n − 1.
        t: usize,
    },
}

impl Model {
    /// The immediate snapshots in one round.
    #[must_use]
    pub fn snapshots(self) -> usize {
        match self {
            Self::WaitFree => 1,
            Self::Rk { .. } | Self::TResilient { .. } => 2,
        }
    }

    /// Refuses what can be refused before the runs of a round are listed.
    pub(crate) fn admit(self, n: usize, rounds: usize) -> Result<(), Error> {
        let most_rounds = MAX_SNAPSHOTS / self.snapshots();
        Err(match self {
            Self::Rk { k } if !(1..=n).contains(&k) => {
                Error::invalid(format_args!("k must be from 1 to n = {n}, not {k}"))
            }
            Self::TResilient { t } if t >= n => {
                Error::invalid(format_args!("t must be below n = {n}, not {t}"))
            }
            _ if rounds == 0 => Error::invalid("the number of rounds must be at least 1"),
            _ if rounds > most_rounds => Error::too_large(format_args!(
                "{rounds} rounds are too many: the limit of {self} is {most_rounds}"
            )),
            _ => return Ok(()),
        })
    }
}

/// The facets of a protocol complex, if they are within the limit.
pub(crate) fn count_facets(inputs: usize, per_round: usize, rounds: usize) -> Result<usize, Error> {
    let facets = std::iter::repeat_n(per_round, rounds).fold(inputs, usize::saturating_mul);
    if facets <= MAX_FACETS {
        return Ok(facets);
    }
    let times = match inputs {
        1 => String::new(),
        _ => format!("{inputs} × "),
    };
    Err(Error::too_large(format_args!(
        "the protocol complex is too large: it has {times}{per_round}^{rounds} facets, and the limit is {MAX_FACETS}"
    )))
}

pub(crate) fn round_too_large(model: Model, n: usize) -> Error {
    Error::too_large(format_args!(
        "the protocol complex is too large: one round of {model} for n = {n} is past the limit of {MAX_FACETS} facets"
    ))
}

impl fmt::Display for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::WaitFree => f.write_str("wait-free"),
            Self::Rk { k } => write!(f, "R_{k}"),
            Self::TResilient { t } => write!(f, "{t}-resilient"),
        }
    }
}
