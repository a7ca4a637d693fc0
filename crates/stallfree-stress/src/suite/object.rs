//! The objects that have a workload.

use std::fmt::{self, Display, Formatter};

use stallfree::{
    AdversarialSetConsensus, CasSetConsensus, ImmediateSnapshot, IteratedImmediateSnapshot,
    RegisterSnapshot, Snapshot,
};

use super::findings::Findings;
use super::setting::Setting;
use super::{agreements, long_lived, per_thread, prefer_writers, replicated, tasks};
use crate::{Error, check};

/// Something that [`Stress`](crate::Stress) can run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Object {
    /// [`stallfree::Snapshot`].
    Snapshot,
    /// [`stallfree::RegisterSnapshot`].
    RegisterSnapshot,
    /// [`stallfree::Register`].
    Register,
    /// [`stallfree::ImmediateSnapshot`].
    ImmediateSnapshot,
    /// [`stallfree::IteratedImmediateSnapshot`].
    IteratedImmediateSnapshot,
    /// [`stallfree::CommitAdopt`].
    CommitAdopt,
    /// [`stallfree::CasSetConsensus`].
    SetConsensus,
    /// [`stallfree::AdversarialSetConsensus`].
    AdversarialSetConsensus,
    /// [`stallfree::SimultaneousConsensus`], over each of the two k-set objects.
    SimultaneousConsensus,
    /// [`stallfree::SafeAgreement`].
    SafeAgreement,
    /// [`stallfree::ExtendedAgreement`].
    ExtendedAgreement,
    /// [`stallfree::Gate`].
    Gate,
    /// For contrast: a `std::sync::Mutex<Vec<T>>` as a snapshot. It is right, and it blocks.
    Mutex,
    /// For contrast: an array of atomics, read one by one, as a snapshot. It never blocks, and with
    /// three threads or more it is wrong.
    NaiveCollect,
    /// [`stallfree::PerThread`], while it grows and readers wait on it.
    PerThread,
    /// [`stallfree::Replicated`].
    Replicated,
    /// [`stallfree::ImmediateSnapshot::ordered`].
    OrderedImmediateSnapshot,
    /// [`stallfree::PerThread`] after [`prefer_writers`](stallfree::PerThread::prefer_writers), with
    /// gaps between its scans. Where the system refuses that, the same load runs without it.
    PerThreadPreferWriters,
    /// [`stallfree::IteratedImmediateSnapshot::ordered`].
    OrderedIteratedImmediateSnapshot,
}

impl Object {
    /// The objects of stallfree: all but those for contrast.
    pub const PRIMITIVES: &'static [Self] = &[
        Self::Snapshot,
        Self::RegisterSnapshot,
        Self::Register,
        Self::ImmediateSnapshot,
        Self::IteratedImmediateSnapshot,
        Self::CommitAdopt,
        Self::SetConsensus,
        Self::AdversarialSetConsensus,
        Self::SimultaneousConsensus,
        Self::SafeAgreement,
        Self::ExtendedAgreement,
        Self::Gate,
        Self::PerThread,
        Self::Replicated,
        Self::OrderedImmediateSnapshot,
        Self::PerThreadPreferWriters,
        Self::OrderedIteratedImmediateSnapshot,
    ];

    /// Its name on the command line and in JSON.
    #[must_use]
    pub const fn name(self) -> &'static str {
        match self {
            Self::Snapshot => "snapshot",
            Self::RegisterSnapshot => "register-snapshot",
            Self::Register => "register",
            Self::ImmediateSnapshot => "immediate-snapshot",
            Self::IteratedImmediateSnapshot => "iterated-immediate-snapshot",
            Self::CommitAdopt => "commit-adopt",
            Self::SetConsensus => "set-consensus",
            Self::AdversarialSetConsensus => "adversarial-set-consensus",
            Self::SimultaneousConsensus => "simultaneous-consensus",
            Self::SafeAgreement => "safe-agreement",
            Self::ExtendedAgreement => "extended-agreement",
            Self::Gate => "gate",
            Self::Mutex => "mutex",
            Self::NaiveCollect => "naive-collect",
            Self::PerThread => "per-thread",
            Self::Replicated => "replicated",
            Self::OrderedImmediateSnapshot => "ordered-immediate-snapshot",
            Self::PerThreadPreferWriters => "per-thread-prefer-writers",
            Self::OrderedIteratedImmediateSnapshot => "ordered-iterated-immediate-snapshot",
        }
    }

    pub(super) fn workload(self) -> fn(&Setting) -> Result<Findings, Error> {
        match self {
            Self::Snapshot => long_lived::snapshot::<Snapshot<_>>,
            Self::RegisterSnapshot => long_lived::snapshot::<RegisterSnapshot<_>>,
            Self::Register => long_lived::register,
            Self::ImmediateSnapshot => |setting| {
                tasks::immediate_snapshot(
                    setting,
                    ImmediateSnapshot::new,
                    check::immediate_snapshot,
                )
            },
            Self::IteratedImmediateSnapshot => |setting| {
                let new = IteratedImmediateSnapshot::new;
                tasks::iterated_immediate_snapshot(setting, new, check::immediate_snapshot)
            },
            Self::CommitAdopt => tasks::commit_adopt,
            Self::SetConsensus => {
                |setting| tasks::set_consensus(setting, |n, k, _| CasSetConsensus::new(n, k))
            }
            Self::AdversarialSetConsensus => {
                |setting| tasks::set_consensus(setting, AdversarialSetConsensus::new)
            }
            Self::SimultaneousConsensus => tasks::simultaneous_consensus,
            Self::SafeAgreement => agreements::safe,
            Self::ExtendedAgreement => agreements::extended,
            Self::Gate => |setting| long_lived::gate(setting, setting.k),
            Self::Mutex => long_lived::mutex,
            Self::NaiveCollect => long_lived::naive_collect,
            Self::PerThread => per_thread::run,
            Self::Replicated => replicated::run,
            Self::OrderedImmediateSnapshot => |setting| {
                let check = check::ordered_immediate_snapshot;
                tasks::immediate_snapshot(setting, ImmediateSnapshot::ordered, check)
            },
            Self::PerThreadPreferWriters => prefer_writers::run,
            Self::OrderedIteratedImmediateSnapshot => |setting| {
                let new = IteratedImmediateSnapshot::ordered;
                tasks::iterated_immediate_snapshot(setting, new, check::ordered_immediate_snapshot)
            },
        }
    }
}

impl Display for Object {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
