//! What a simulator writes: for each simulated process, the latest [`Stage`] that it has worked on
//! and its ballot in the agreement on what follows.

use std::fmt;
use std::sync::Arc;

use super::agreement::Ballot;
use crate::Protocol;
use crate::stage::{Seen, Stage};

/// What an agreement decides: a snapshot, or with `None` that the process starts from its input.
pub(super) type Agreed<P> = Option<Arc<Seen<<P as Protocol>::Value>>>;

#[derive(Clone)]
pub(super) struct Entry<P: Protocol> {
    /// `None` during the agreement on its start.
    pub(super) stage: Option<Arc<Stage<P>>>,
    pub(super) ballot: Option<Ballot<Agreed<P>>>,
}

impl<P: Protocol> Entry<P> {
    /// Names the agreement that the ballot is for, among those of its process.
    pub(super) fn operations(&self) -> Option<u64> {
        self.stage.as_ref().map(|stage| stage.operations)
    }
}

/// One value of a simulator's register. A simulator works on one process for many steps in a row,
/// so that entry is kept apart, and the rest are shared between values.
pub(crate) struct Register<P: Protocol> {
    latest: Option<(usize, Entry<P>)>,
    earlier: Arc<[Option<Arc<Entry<P>>>]>,
}

impl<P: Protocol> Register<P> {
    pub(super) fn empty(processes: usize) -> Self {
        Self {
            latest: None,
            earlier: vec![None; processes].into(),
        }
    }

    pub(super) fn entry(&self, process: usize) -> Option<&Entry<P>> {
        match &self.latest {
            Some((latest, entry)) if *latest == process => Some(entry),
            _ => self.earlier[process].as_deref(),
        }
    }

    pub(super) fn with(&self, process: usize, entry: Entry<P>) -> Self {
        let mut earlier = Arc::clone(&self.earlier);
        if let Some((other, entry)) = self.latest.as_ref().filter(|(other, _)| *other != process) {
            Arc::make_mut(&mut earlier)[*other] = Some(Arc::new(entry.clone()));
        }
        Self {
            latest: Some((process, entry)),
            earlier,
        }
    }
}

/// A slot of the simulators' memory. On the k machines, the inputs follow the k registers.
#[derive(Clone)]
pub(crate) enum Cell<P: Protocol> {
    Register(Arc<Register<P>>),
    Input(Arc<P>),
}

impl<P: Protocol> Cell<P> {
    pub(super) fn entry(&self, process: usize) -> Option<&Entry<P>> {
        match self {
            Self::Register(register) => register.entry(process),
            Self::Input(_) => None,
        }
    }

    /// The output of `process`, if this register shows it.
    pub(crate) fn output(&self, process: usize) -> Option<&P::Output> {
        self.entry(process)?.stage.as_ref()?.output()
    }
}

/// A [`Protocol::Value`] must be comparable and printable, though no simulation needs that of a cell.
impl<P: Protocol> PartialEq for Cell<P> {
    /// Each value of a slot is one allocation, so its address names it.
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Register(a), Self::Register(b)) => Arc::ptr_eq(a, b),
            (Self::Input(a), Self::Input(b)) => Arc::ptr_eq(a, b),
            _ => false,
        }
    }
}

impl<P: Protocol> fmt::Debug for Cell<P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Cell").finish_non_exhaustive()
    }
}
