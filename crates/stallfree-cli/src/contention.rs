//! The values of `--contention`, which `run` and `complex` share.

use clap::ValueEnum;
use stallfree_topology::Contention;

#[derive(Clone, Copy, Debug, Default, PartialEq, ValueEnum)]
pub(crate) enum ContentionArg {
    /// Each is in the carrier of every other
    #[default]
    Mutual,
    /// All have the same carrier: Definition 1 as printed, too weak from N = 4 on
    SameCarrier,
}

impl From<ContentionArg> for Contention {
    fn from(argument: ContentionArg) -> Self {
        match argument {
            ContentionArg::Mutual => Self::Mutual,
            ContentionArg::SameCarrier => Self::SameCarrier,
        }
    }
}
