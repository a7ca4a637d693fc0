//! What the threads of Algorithm 1 share: a snapshot of their rows, and the objects of each round.

use std::cmp::Ordering;
use std::sync::Arc;

use crossbeam_utils::atomic::AtomicCell;
use stallfree::{CommitAdopt, Rounds, SimultaneousConsensus, Snapshot};

use crate::Protocol;
use crate::algorithms::set_object::{SetObject, SetObjects};
use crate::stage::{Seen, Stage};

/// The latest stage of each machine that has one.
pub(super) type Stages<Q> = Vec<Latest<Q>>;
type Latest<Q> = Option<Arc<Stage<Q>>>;

/// Boxed, so that taking it is one swap and needs no lock.
type Handle<Q> = AtomicCell<Option<Box<Rounds<Round<Q>>>>>;

/// What one thread has written.
#[derive(Clone)]
pub(super) struct Row<Q: Protocol> {
    /// The rounds that it had completed.
    pub(super) rounds: u64,
    /// For each machine, the last stage that the thread committed, and the pair that it then held.
    pub(super) machines: Vec<(Latest<Q>, Pair<Q>)>,
    pub(super) input: Option<Q::Value>,
}

/// One snapshot of all rows.
pub(super) struct View<Q: Protocol> {
    pub(super) stages: Stages<Q>,
    /// By thread, or none if the threads bring no inputs. They seldom change, so views share them.
    pub(super) inputs: Arc<[Option<Q::Value>]>,
}

impl<Q: Protocol> View<Q> {
    /// Makes `seen` what a machine sees of this view: the k machines' values, and then the inputs.
    pub(super) fn show(&self, seen: &mut Seen<Q::Value>) {
        let machines = self.stages.len();
        seen.resize(machines + self.inputs.len());
        for (machine, stage) in self.stages.iter().enumerate() {
            match stage {
                Some(stage) => seen.set(machine, stage.writes, &stage.written),
                None => seen.set(machine, 0, &None),
            }
        }
        for (thread, input) in self.inputs.iter().enumerate() {
            seen.set(machines + thread, u64::from(input.is_some()), input);
        }
    }
}

/// A proposal for the step of a machine that has `counter` stages so far.
#[derive(Clone)]
pub(super) struct Pair<Q: Protocol> {
    pub(super) counter: u64,
    /// The thread that took the view. It takes one for each machine and counter, so this names it.
    pub(super) origin: usize,
    pub(super) view: Arc<View<Q>>,
}

impl<Q: Protocol> Ord for Pair<Q> {
    fn cmp(&self, other: &Self) -> Ordering {
        (self.counter, self.origin).cmp(&(other.counter, other.origin))
    }
}

impl<Q: Protocol> PartialOrd for Pair<Q> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<Q: Protocol> PartialEq for Pair<Q> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl<Q: Protocol> Eq for Pair<Q> {}

pub(super) struct Round<Q: Protocol> {
    pub(super) choice: SimultaneousConsensus<Pair<Q>, SetObject<usize>>,
    pub(super) commit_adopts: Vec<CommitAdopt<Pair<Q>>>,
}

/// The shared objects of one run of Algorithm 1.
pub(crate) struct Machines<Q: Protocol> {
    pub(super) initial: Arc<[Q]>,
    pub(super) memory: Snapshot<Row<Q>>,
    /// A handle at the first round for each thread, which alone touches it. So rounds are kept for
    /// those that have not joined, and for nobody else.
    pub(super) unjoined: Vec<Handle<Q>>,
}

impl<Q: Protocol> Machines<Q> {
    /// Machines with these k initial states.
    pub(crate) fn new(initial: Arc<[Q]>, objects: SetObjects) -> Self {
        let SetObjects { n, k, .. } = objects;
        let rounds = Rounds::new(move |round| Round {
            choice: SimultaneousConsensus::over(objects.make(round)),
            commit_adopts: (0..k).map(|_| CommitAdopt::new(n)).collect(),
        });
        let memory = Snapshot::from_fn(n, |_| Row {
            rounds: 0,
            machines: Vec::new(),
            input: None,
        });
        let handle = |_| AtomicCell::new(Some(Box::new(rounds.clone())));
        Self {
            initial,
            memory,
            unjoined: (0..n).map(handle).collect(),
        }
    }
}
