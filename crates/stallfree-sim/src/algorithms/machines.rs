//! Algorithm 1, repaired: n threads with k-set objects run k write/snapshot machines.
//!
//! In each round a thread takes a snapshot, proposes a [`Pair`] for every machine to a
//! k-simultaneous consensus, goes through one commit-adopt for each machine, starting with the one
//! that the consensus chose, and writes the steps that it committed.
//!
//! No machine forks. Take the first round in which a pair with counter c is committed. Whoever
//! leaves that round holds that pair or a higher counter, and a thread makes a new pair only when
//! it raises its counter. So no other pair with counter c is proposed in any later round.
//!
//! The printed algorithm differs in three ways. It acts on a commit whose counter is below the
//! thread's own, which forks. It does not catch up with the memory at the start of a round, so
//! rounds can pass in which only stale pairs are committed. And its later commit-adopts get the
//! view without its counter.

use std::cmp::Ordering;
use std::sync::Arc;

use stallfree::commit_adopt::Outcome;
use stallfree::snapshot::{Reader, Writer};
use stallfree::{CommitAdopt, Rounds, SimultaneousConsensus, Snapshot};

use crate::algorithms::set_object::{SetObject, SetObjects};
use crate::runner::Status;
use crate::stage::{Seen, Stage};
use crate::trace::Trace;
use crate::{Error, Protocol};

/// The latest stage of each machine that has one.
type Stages<Q> = Vec<Option<Arc<Stage<Q>>>>;

/// What one thread has written.
#[derive(Clone)]
struct Row<Q: Protocol> {
    stages: Stages<Q>,
    input: Option<Q::Value>,
}

/// One snapshot of all rows.
struct View<Q: Protocol> {
    stages: Stages<Q>,
    /// What a machine sees of it: the k machines' values and then, if any, the n threads' inputs.
    seen: Seen<Q::Value>,
}

/// A proposal for the step of a machine that has `counter` stages so far.
#[derive(Clone)]
struct Pair<Q: Protocol> {
    counter: u64,
    /// The thread that took the view. It takes one for each machine and counter, so this names it.
    origin: usize,
    view: Arc<View<Q>>,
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

struct Round<Q: Protocol> {
    choice: SimultaneousConsensus<Pair<Q>, SetObject<usize>>,
    commit_adopts: Vec<CommitAdopt<Pair<Q>>>,
}

/// The shared objects of one run of Algorithm 1. It keeps every round alive, so drop it once all
/// threads have joined.
pub(crate) struct Machines<Q: Protocol> {
    initial: Arc<[Q]>,
    memory: Snapshot<Row<Q>>,
    rounds: Rounds<Round<Q>>,
}

impl<Q: Protocol> Machines<Q> {
    /// Machines with these k initial states.
    pub(crate) fn new(initial: Arc<[Q]>, objects: SetObjects) -> Self {
        let SetObjects { n, k, .. } = objects;
        let round = move |round| Round {
            choice: SimultaneousConsensus::over(objects.make(round)),
            commit_adopts: (0..k).map(|_| CommitAdopt::new(n)).collect(),
        };
        let memory = Snapshot::from_fn(n, |_| Row {
            stages: Vec::new(),
            input: None,
        });
        Self {
            initial,
            memory,
            rounds: Rounds::new(round),
        }
    }

    /// The handle of one thread. If one thread brings an input for the machines, all must.
    pub(crate) fn join(&self, thread: usize, input: Option<Q::Value>) -> Result<Driver<Q>, Error> {
        Ok(Driver {
            thread,
            initial: Arc::clone(&self.initial),
            writer: self.memory.writer_at(thread)?,
            reader: self.memory.reader(),
            rounds: self.rounds.clone(),
            entered: 0,
            phase: if input.is_some() {
                Phase::Write
            } else {
                Phase::Snapshot
            },
            row: Row {
                stages: vec![None; self.initial.len()],
                input,
            },
            pairs: Vec::new(),
            chosen: None,
            committed: Vec::new(),
            view: None,
            #[cfg(test)]
            guarded: true,
        })
    }
}

#[derive(Clone, Copy)]
enum Phase {
    Snapshot,
    Choose,
    /// `done` commit-adopts are behind it. The first is that of machine `first`.
    CommitAdopt {
        first: usize,
        done: usize,
    },
    Write,
}

/// One thread of Algorithm 1.
pub(crate) struct Driver<Q: Protocol> {
    thread: usize,
    initial: Arc<[Q]>,
    writer: Writer<Row<Q>>,
    reader: Reader<Row<Q>>,
    rounds: Rounds<Round<Q>>,
    entered: u64,
    phase: Phase,
    row: Row<Q>,
    pairs: Vec<Pair<Q>>,
    /// What the k-simultaneous consensus returned, until the first commit-adopt takes it.
    chosen: Option<Pair<Q>>,
    /// The machines whose pairs it has committed in this round.
    committed: Vec<usize>,
    view: Option<Arc<View<Q>>>,
    /// Cleared by the test that shows the fork.
    #[cfg(test)]
    pub(crate) guarded: bool,
}

impl<Q: Protocol> Driver<Q> {
    /// Between the snapshot that starts a round and the rest of it, the stages in that snapshot.
    /// This is where a thread may leave.
    pub(crate) fn fresh_stages(&self) -> Option<&[Option<Arc<Stage<Q>>>]> {
        let view = self
            .view
            .as_ref()
            .filter(|_| matches!(self.phase, Phase::Choose))?;
        Some(&view.stages)
    }

    /// See [`Worker::backlog`](crate::runner::Worker::backlog). A round has k + 2 objects for n threads, and keeps their views.
    pub(crate) fn kept_bytes(&self) -> u64 {
        let (n, k) = (self.rounds.current().choice.processes(), self.initial.len());
        self.rounds.lag() * (n * (72 * k + 256) + 512) as u64
    }

    /// Takes one step. The thread is [`Status::InWindow`] while it holds commits to write.
    pub(crate) fn advance(&mut self, trace: &mut impl Trace<Q>) -> Result<Status, Error> {
        match self.phase {
            Phase::Snapshot => {
                self.catch_up();
                self.phase = Phase::Choose;
            }
            Phase::Choose => {
                if self.entered > 0 {
                    self.rounds.advance()?;
                }
                self.entered += 1;
                trace.rounds(self.entered);
                let proposer = self.rounds.current().choice.claim(self.thread)?;
                let Ok((first, pair)) = proposer.propose(self.pairs.clone()) else {
                    unreachable!("there is a pair for each of the k machines")
                };
                self.chosen = Some(pair.clone());
                self.phase = Phase::CommitAdopt { first, done: 0 };
            }
            Phase::CommitAdopt { first, done } => {
                let k = self.pairs.len();
                self.commit_adopt((first + done) % k)?;
                self.phase = if done + 1 < k {
                    Phase::CommitAdopt {
                        first,
                        done: done + 1,
                    }
                } else if self.committed.is_empty() {
                    Phase::Snapshot
                } else {
                    Phase::Write
                };
            }
            Phase::Write => {
                while let Some(machine) = self.committed.pop() {
                    self.take_step(machine, trace)?;
                }
                self.writer.update(self.row.clone());
                self.phase = Phase::Snapshot;
            }
        }
        Ok(if self.committed.is_empty() {
            Status::Running
        } else {
            Status::InWindow
        })
    }

    /// Moves each pair past the last stage in the memory, which has this thread's own commits.
    fn catch_up(&mut self) {
        let rows = self.reader.scan();
        let stages: Stages<Q> = (0..self.initial.len())
            .map(|machine| {
                let stages = rows
                    .iter()
                    .filter_map(|row| row.stages.get(machine)?.as_ref());
                stages.max_by_key(|stage| stage.operations).cloned()
            })
            .collect();
        let mut seen = Seen::of(stages.iter().map(Option::as_deref));
        if self.row.input.is_some() {
            seen.writes
                .extend(rows.iter().map(|row| u64::from(row.input.is_some())));
            seen.values.extend(rows.iter().map(|row| row.input.clone()));
        }
        let view = Arc::new(View { stages, seen });
        for (machine, stage) in view.stages.iter().enumerate() {
            let counter = stage.as_ref().map_or(0, |stage| stage.operations + 1);
            let pair = || Pair {
                counter,
                origin: self.thread,
                view: Arc::clone(&view),
            };
            match self.pairs.get_mut(machine) {
                None => self.pairs.push(pair()),
                Some(own) if own.counter < counter => *own = pair(),
                Some(_) => {}
            }
        }
        self.view = Some(view);
    }

    fn commit_adopt(&mut self, machine: usize) -> Result<(), Error> {
        let own = &mut self.pairs[machine];
        let proposal = self.chosen.take().unwrap_or_else(|| own.clone());
        let proposer = self.rounds.current().commit_adopts[machine].claim(self.thread)?;
        let (pair, commit) = match proposer.propose(proposal) {
            Outcome::Commit(pair) => (pair, true),
            Outcome::Adopt(pair) => (pair, false),
        };
        let stale = pair.counter < own.counter;
        if !stale {
            own.clone_from(pair);
        }
        // After a stale commit the thread still holds its own pair, which nobody has agreed on.
        #[cfg(test)]
        let stale = stale && self.guarded;
        let decided = own.view.stages[machine]
            .as_ref()
            .is_some_and(|stage| stage.output().is_some());
        if commit && !stale && !decided {
            self.committed.push(machine);
        }
        Ok(())
    }

    fn take_step(&mut self, machine: usize, trace: &mut impl Trace<Q>) -> Result<(), Error> {
        let view = &self.pairs[machine].view;
        let stage = match &view.stages[machine] {
            None => Stage::first(self.initial[machine].clone()),
            Some(previous) => {
                trace.snapshot(machine, previous, &view.seen);
                let mut stage = Stage::clone(previous);
                stage.on_snapshot(&view.seen);
                stage
            }
        };
        trace.begin(machine, &stage)?;
        self.row.stages[machine] = Some(Arc::new(stage));
        Ok(())
    }
}
