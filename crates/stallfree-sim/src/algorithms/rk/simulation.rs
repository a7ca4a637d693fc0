//! Algorithm 2, repaired: snapshots and k-set objects from rounds of R_k, and from nothing else.
//!
//! **Memory** (after Gafni and Rajsbaum, 2010). Each process counts its own operations and passes
//! on the latest count that it knows for every process. While it is undecided, those counts add up
//! to at least the number of the round. When they add up to exactly that, every undecided process
//! knows at least as much, so what it knows is an atomic snapshot.
//!
//! **Objects.** A *leader* is an undecided process that sees at most k undecided ones in the first
//! immediate snapshot. A round has at most k, and all undecided processes see one of them. Everyone
//! adopts the estimates of the leaders that it sees. Suppose that every leader which a process sees
//! has an estimate for an object. Then only leaders' estimates are left, so it may return its own.
//!
//! The printed algorithm lets decided processes lead. One that never touched an object, and always
//! comes first, then blocks that object for ever.

#[cfg(not(any(loom, stallfree_shuttle)))]
mod rebase;

use std::collections::{BTreeMap, BTreeSet};
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use stallfree_topology::ProcessSet;

use super::View;
use crate::stage::{Next, Seen, Stage};
use crate::trace::Trace;
use crate::{Error, Protocol};

/// The latest that is known of one process.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Entry<V> {
    /// The paper's `WriteCount`. It also counts dummy writes, made while a proposal is pending.
    count: u64,
    /// The protocol's own writes, and the last of them.
    writes: u64,
    value: Option<Arc<V>>,
}

/// A process's proposal to a round.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Knowledge<V> {
    decided: bool,
    memory: Vec<Entry<V>>,
    /// The paper's `ConsHistory`: by object, the value that the process would return.
    estimates: Arc<BTreeMap<usize, V>>,
}

/// Whom a process sees in the second immediate snapshot of a round, and which of them lead.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Heard {
    pub(crate) seen: ProcessSet,
    pub(crate) leaders: ProcessSet,
}

impl Heard {
    /// `seen` has each process in the second view, with that process's first view.
    pub(crate) fn new(
        k: usize,
        seen: impl Iterator<Item = (usize, ProcessSet)> + Clone,
        undecided: ProcessSet,
        may_lead: ProcessSet,
    ) -> Self {
        let sees_few = seen
            .clone()
            .filter(|&(_, first)| (first & undecided).len() <= k);
        Self {
            seen: seen.map(|(other, _)| other).collect(),
            leaders: may_lead & sees_few.map(|(other, _)| other).collect(),
        }
    }
}

/// One process of the protocol, and what it knows. It is a pure state machine, which the models and
/// the explorer both run.
#[derive(Clone, PartialEq)]
pub(crate) struct Simulation<P: Protocol> {
    process: usize,
    k: usize,
    round: u64,
    stage: Stage<P>,
    known: Knowledge<P::Value>,
    proposed_to: BTreeSet<usize>,
    /// Set by the tests that show what goes wrong.
    #[cfg(test)]
    pub(crate) as_printed: bool,
}

impl<P: Protocol> Simulation<P> {
    pub(crate) fn new(process: usize, n: usize, k: usize, state: P) -> Self {
        let unwritten = Entry {
            count: 0,
            writes: 0,
            value: None,
        };
        Self {
            process,
            k,
            round: 0,
            stage: Stage::first(state),
            known: Knowledge {
                decided: false,
                memory: vec![unwritten; n],
                estimates: Arc::default(),
            },
            proposed_to: BTreeSet::new(),
            #[cfg(test)]
            as_printed: false,
        }
    }

    /// What to propose to the next round.
    pub(crate) fn known(&self) -> &Knowledge<P::Value> {
        &self.known
    }

    pub(crate) fn output(&self) -> Option<&P::Output> {
        self.stage.output()
    }

    /// Starts the operation that the protocol asks for. The caller does this for the first one.
    pub(crate) fn start_operation(&mut self, trace: &mut impl Trace<P>) -> Result<(), Error> {
        let process = self.process;
        trace.begin(process, &self.stage)?;
        let own = &mut self.known.memory[process];
        match &self.stage.next {
            Next::Write => {
                own.writes = self.stage.writes;
                own.value = self.stage.written.clone().map(Arc::new);
            }
            &Next::Propose { object, ref value } => {
                if !self.proposed_to.insert(object) {
                    return Err(Error::RepeatedProposal { process, object });
                }
                // An adopted estimate may already have been returned to someone.
                if !self.known.estimates.contains_key(&object) {
                    Arc::make_mut(&mut self.known.estimates).insert(object, value.clone());
                }
            }
            Next::Decide(_) => {
                self.known.decided = true;
                return Ok(());
            }
        }
        own.count += 1;
        Ok(())
    }

    /// Takes in the output of the next round, and completes the pending operation if it may.
    pub(crate) fn on_round(
        &mut self,
        view: &View<Knowledge<P::Value>>,
        trace: &mut impl Trace<P>,
    ) -> Result<(), Error> {
        let of = |process| {
            view.get(process)
                .expect("a view has the values of its carrier")
        };
        let carrier = view
            .seen()
            .fold(ProcessSet::EMPTY, |all, (_, first)| all | first);
        let undecided: ProcessSet = carrier.iter().filter(|&p| !of(p).decided).collect();
        let may_lead = undecided;
        #[cfg(test)]
        let may_lead = if self.as_printed { carrier } else { may_lead };
        self.hear(
            Heard::new(self.k, view.seen(), undecided, may_lead),
            of,
            trace,
        )
    }

    /// Like `on_round`, given only who was seen and who leads. `of` returns the proposal of a process
    /// that was seen.
    pub(crate) fn hear<'a>(
        &mut self,
        Heard { seen, leaders }: Heard,
        of: impl Fn(usize) -> &'a Knowledge<P::Value>,
        trace: &mut impl Trace<P>,
    ) -> Result<(), Error> {
        self.round += 1;
        for other in seen.iter() {
            self.known.learn_writes(of(other));
            if leaders.contains(other) {
                self.known.adopt_estimates(of(other));
            }
        }

        let counts: u64 = self.known.memory.iter().map(|entry| entry.count).sum();
        if counts != self.round {
            return Ok(());
        }
        match &self.stage.next {
            Next::Decide(_) => return Ok(()),
            Next::Write => {
                let seen = self.known.snapshot();
                trace.snapshot(self.process, &self.stage, &seen);
                self.stage.on_snapshot(&seen);
            }
            Next::Propose { object, .. } => {
                if !leaders
                    .iter()
                    .all(|leader| of(leader).estimates.contains_key(object))
                {
                    // A dummy write keeps the counts up with the round.
                    self.known.memory[self.process].count += 1;
                    return Ok(());
                }
                let decided = self.known.estimates[object].clone();
                trace.agreement(self.process, &self.stage, &decided);
                self.stage.on_agreement(decided);
            }
        }
        self.start_operation(trace)
    }
}

impl<P: Protocol<Value: Eq, Output: Eq> + Eq> Eq for Simulation<P> {}

impl<P: Protocol<Value: Hash, Output: Hash> + Hash> Hash for Simulation<P> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        (self.process, self.round, &self.stage).hash(hasher);
        (&self.known, &self.proposed_to).hash(hasher);
    }
}

impl<V: Clone> Knowledge<V> {
    fn learn_writes(&mut self, other: &Self) {
        for (own, theirs) in self.memory.iter_mut().zip(&other.memory) {
            if theirs.count > own.count {
                own.clone_from(theirs);
            }
        }
    }

    fn adopt_estimates(&mut self, leader: &Self) {
        let (own, theirs) = (&mut self.estimates, &leader.estimates);
        // Sharing the leader's map makes the next comparison free.
        if Arc::ptr_eq(own, theirs) || own.keys().all(|object| theirs.contains_key(object)) {
            *own = Arc::clone(theirs);
        } else {
            Arc::make_mut(own).extend(
                theirs
                    .iter()
                    .map(|(&object, value)| (object, value.clone())),
            );
        }
    }

    fn snapshot(&self) -> Seen<V> {
        let entries = self.memory.iter();
        let (writes, values) = entries
            .map(|entry| (entry.writes, entry.value.as_deref().cloned()))
            .unzip();
        Seen { writes, values }
    }
}
