//! The BG simulator (Borowsky and Gafni, 1993; with abort, Gafni, 2009), itself a [`Protocol`].
//!
//! Its register holds, for each simulated process, the latest [`Stage`] that it has worked on and
//! its ballot in the agreement on the snapshot that follows. A simulated write takes effect when
//! its stage is first published. A simulated snapshot is the simulators' snapshot from which the
//! agreed value was computed: that one showed the stage, and nothing later can have been agreed.

use std::fmt;
use std::sync::Arc;

use super::agreement::{Ballot, Candidate, Move, survey};
use crate::stage::{Seen, Stage};
use crate::trace::Trace;
use crate::verdict::log::Log;
use crate::{Action, Error, Protocol, Selection};

type View<P> = Arc<Seen<<P as Protocol>::Value>>;

#[derive(Clone)]
pub(crate) struct Entry<P: Protocol> {
    stage: Arc<Stage<P>>,
    ballot: Option<Ballot<View<P>>>,
}

/// A slot of the simulators' memory. On the k machines, the inputs follow the k registers.
#[derive(Clone)]
pub(crate) enum Cell<P: Protocol> {
    Register(Arc<[Option<Arc<Entry<P>>>]>),
    Input(Arc<P>),
}

impl<P: Protocol> Cell<P> {
    fn entry(&self, process: usize) -> Option<&Entry<P>> {
        match self {
            Self::Register(entries) => entries[process].as_deref(),
            Self::Input(_) => None,
        }
    }

    /// The output of `process`, if this register shows it.
    pub(crate) fn output(&self, process: usize) -> Option<&P::Output> {
        self.entry(process)?.stage.output()
    }

    /// Tells apart the values that one slot goes through.
    fn progress(&self) -> Vec<impl PartialEq + fmt::Debug + use<P>> {
        let Self::Register(entries) = self else {
            return Vec::new();
        };
        let of = |entry: &Entry<P>| {
            (
                entry.stage.operations,
                entry.ballot.as_ref().map(Ballot::progress),
            )
        };
        entries
            .iter()
            .map(|entry| entry.as_deref().map(of))
            .collect()
    }
}

impl<P: Protocol> PartialEq for Cell<P> {
    fn eq(&self, other: &Self) -> bool {
        self.progress() == other.progress()
    }
}

impl<P: Protocol> fmt::Debug for Cell<P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.progress().fmt(f)
    }
}

/// What a simulator does about blocked processes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Policy {
    /// Plain BG: nothing. It stops when every undecided process is blocked, since each of those
    /// is left to a simulator that has not stopped.
    NeverAbort,
    /// It aborts after seeing a process blocked in several snapshots running. Nothing tells a
    /// frozen simulator from a slow one, so this is obstruction-free.
    AbortAfterWaiting,
    /// The paper's rule, for the k machines. With ℓ processes active only the first ℓ simulators
    /// work, and they abort only the others. It never stops, because inputs may yet arrive.
    AbortIdle,
}

/// What all simulators of a run have in common.
pub(crate) struct Rules<P> {
    pub(crate) simulators: usize,
    pub(crate) processes: usize,
    pub(crate) selection: Selection,
    pub(crate) policy: Policy,
    /// The inputs, unless they arrive through the memory.
    pub(crate) inputs: Option<Vec<P>>,
}

/// What the write that a simulator is about to make does.
#[derive(Clone)]
enum Deed<P: Protocol> {
    Nothing,
    Cast {
        opens_window: bool,
    },
    /// It publishes the next stage of a process: its first, or the one `after` an agreed snapshot.
    Publish {
        process: usize,
        after: Option<(Arc<Stage<P>>, View<P>)>,
    },
    Stop,
}

#[derive(Clone)]
pub(crate) struct Simulator<P: Protocol> {
    id: usize,
    rules: Arc<Rules<P>>,
    register: Arc<[Option<Arc<Entry<P>>>]>,
    deed: Deed<P>,
    aborts: u64,
    /// Under [`Policy::AbortAfterWaiting`], for how many snapshots each process has been blocked.
    waited: Vec<u32>,
}

/// An active process (it has an input and no output), and what can be done for it.
struct Job<'a, P: Protocol> {
    process: usize,
    work: Work<'a, P>,
}

enum Work<'a, P: Protocol> {
    Start(&'a P),
    Agree(&'a Arc<Stage<P>>, Move<View<P>>),
}

impl<P: Protocol> Job<'_, P> {
    /// Depth first, a process that has not started comes after all that have. Breadth first, it
    /// ties with those at their first snapshot, or every run would begin with all the writes.
    fn advancement(&self, selection: Selection) -> Option<u64> {
        match &self.work {
            Work::Start(_) => (selection == Selection::BreadthFirst).then_some(0),
            Work::Agree(stage, _) => Some(stage.operations),
        }
    }

    fn blocked_by(&self) -> Option<usize> {
        match self.work {
            Work::Agree(_, Move::Blocked { by, .. }) => Some(by),
            _ => None,
        }
    }
}

impl<P: Protocol> Simulator<P> {
    pub(crate) fn all(rules: Rules<P>) -> impl ExactSizeIterator<Item = Self> {
        let rules = Arc::new(rules);
        let waits = if rules.policy == Policy::AbortAfterWaiting {
            rules.processes
        } else {
            0
        };
        (0..rules.simulators).map(move |id| Self {
            id,
            rules: Arc::clone(&rules),
            register: vec![None; rules.processes].into(),
            deed: Deed::Nothing,
            aborts: 0,
            waited: vec![0; waits],
        })
    }

    /// Whether its current write enters an unsafe window.
    pub(crate) fn opens_window(&self) -> bool {
        matches!(self.deed, Deed::Cast { opens_window: true })
    }

    pub(crate) fn is_idle(&self) -> bool {
        matches!(self.deed, Deed::Nothing)
    }

    fn job<'a>(
        &self,
        rules: &'a Rules<P>,
        view: &'a [Option<Cell<P>>],
        process: usize,
        stage: Option<&'a Arc<Stage<P>>>,
    ) -> Option<Job<'a, P>> {
        let work = match stage {
            None => Work::Start(
                match (&rules.inputs, view.get(rules.simulators + process)) {
                    (Some(inputs), _) => &inputs[process],
                    (None, Some(Some(Cell::Input(input)))) => input,
                    (None, _) => return None,
                },
            ),
            Some(stage) if stage.output().is_some() => return None,
            Some(stage) => {
                let ballots = entries(&view[..rules.simulators], process)
                    .filter(|(_, entry)| entry.stage.operations == stage.operations)
                    .filter_map(|(simulator, entry)| Some((simulator, entry.ballot.as_ref()?)));
                Work::Agree(
                    stage,
                    survey(self.id, ballots, rules.policy != Policy::NeverAbort),
                )
            }
        };
        Some(Job { process, work })
    }

    /// The index of the job to do now.
    ///
    /// Depth first, a process starts only when this snapshot shows every started one blocked, and
    /// this simulator blocks none. Take the last such snapshot behind any set of processes that
    /// are active together: each other simulator then blocked one of them, or was about to start
    /// one, but not both. So there are at most as many as simulators.
    fn choose(&mut self, jobs: &[Job<'_, P>]) -> Option<usize> {
        let leaving = jobs
            .iter()
            .position(|job| matches!(job.work, Work::Agree(_, Move::Leave(_))));
        if leaving.is_some() {
            return leaving;
        }
        match self.rules.policy {
            Policy::NeverAbort => self.select(jobs, |job| job.blocked_by().is_none()),
            Policy::AbortAfterWaiting => {
                for job in jobs {
                    let waited = &mut self.waited[job.process];
                    *waited = job.blocked_by().map_or(0, |_| waited.saturating_add(1));
                }
                // Unequal, so that simulators in lockstep do not abort together.
                let patience = 4 + self.id as u32;
                self.select(jobs, |job| {
                    !(1..patience).contains(&self.waited[job.process])
                })
            }
            Policy::AbortIdle if self.id >= jobs.len() => None,
            // The other working simulators block fewer processes than are active, so one of
            // these two finds a job.
            Policy::AbortIdle => self
                .select(jobs, |job| job.blocked_by().is_none())
                .or_else(|| self.select(jobs, |job| job.blocked_by() >= Some(jobs.len()))),
        }
    }

    /// The least or most advanced eligible job. Simulators break ties differently, to keep out of
    /// each other's way.
    fn select(&self, jobs: &[Job<'_, P>], eligible: impl Fn(&Job<'_, P>) -> bool) -> Option<usize> {
        let selection = self.rules.selection;
        let eligible = jobs.iter().enumerate().filter(|(_, job)| eligible(job));
        let levels = eligible.clone().map(|(_, job)| job.advancement(selection));
        let level = match selection {
            Selection::BreadthFirst => levels.min(),
            Selection::DepthFirst => levels.max(),
        }?;
        let mut tied = eligible.filter(|(_, job)| job.advancement(selection) == level);
        let turn = self.id % tied.clone().count();
        tied.nth(turn).map(|(index, _)| index)
    }

    fn perform(&mut self, job: Job<'_, P>, stages: &[Option<&Arc<Stage<P>>>]) {
        let Job { process, work } = job;
        let (stage, next) = match work {
            Work::Start(input) => return self.publish(process, Stage::first(input.clone()), None),
            Work::Agree(stage, next) => (Arc::clone(stage), next),
        };
        let ballot = match next {
            Move::Decided(seen) => {
                let mut next = Stage::clone(&stage);
                next.on_snapshot(&seen);
                return self.publish(process, next, Some((stage, seen)));
            }
            Move::Offer => {
                let seen = Seen::of(stages.iter().map(|stage| stage.map(|stage| &**stage)));
                Ballot::open(
                    0,
                    Candidate {
                        origin: self.id,
                        value: Arc::new(seen),
                    },
                )
            }
            Move::Leave(ballot) | Move::Cast(ballot) => ballot,
            Move::Blocked { abort, .. } => {
                self.aborts += 1;
                abort
            }
        };
        self.deed = Deed::Cast {
            opens_window: ballot.is_open(),
        };
        self.set(
            process,
            Entry {
                stage,
                ballot: Some(ballot),
            },
        );
    }

    fn publish(
        &mut self,
        process: usize,
        stage: Stage<P>,
        after: Option<(Arc<Stage<P>>, View<P>)>,
    ) {
        self.deed = Deed::Publish { process, after };
        self.set(
            process,
            Entry {
                stage: Arc::new(stage),
                ballot: None,
            },
        );
    }

    fn set(&mut self, process: usize, entry: Entry<P>) {
        Arc::make_mut(&mut self.register)[process] = Some(Arc::new(entry));
    }
}

/// The entries for `process`, each with its simulator.
fn entries<P: Protocol>(
    registers: &[Option<Cell<P>>],
    process: usize,
) -> impl Iterator<Item = (usize, &Entry<P>)> + Clone {
    (registers.iter().enumerate())
        .filter_map(move |(simulator, cell)| Some((simulator, cell.as_ref()?.entry(process)?)))
}

impl<P: Protocol> Protocol for Simulator<P> {
    type Value = Cell<P>;
    type Output = ();

    fn action(&self) -> Action<Cell<P>, ()> {
        match self.deed {
            Deed::Stop => Action::Decide(()),
            _ => Action::Write(Cell::Register(Arc::clone(&self.register))),
        }
    }

    fn on_snapshot(&mut self, view: &[Option<Cell<P>>]) {
        let rules = Arc::clone(&self.rules);
        let stages: Vec<_> = (0..rules.processes)
            .map(|process| {
                let stages =
                    entries(&view[..rules.simulators], process).map(|(_, entry)| &entry.stage);
                stages.max_by_key(|stage| stage.operations)
            })
            .collect();
        let mut jobs: Vec<_> = (stages.iter().enumerate())
            .filter_map(|(process, &stage)| self.job(&rules, view, process, stage))
            .collect();
        match (self.choose(&jobs), rules.policy) {
            (Some(index), _) => self.perform(jobs.swap_remove(index), &stages),
            (None, Policy::NeverAbort) => self.deed = Deed::Stop,
            (None, Policy::AbortAfterWaiting) if jobs.is_empty() => self.deed = Deed::Stop,
            (None, _) => self.deed = Deed::Nothing,
        }
    }
}

/// Logs the simulated step, if any, that a step of a simulator publishes.
impl<P: Protocol> Trace<Simulator<P>> for Log<P> {
    fn begin(&mut self, id: usize, stage: &Stage<Simulator<P>>) -> Result<(), Error> {
        let simulator = &stage.state;
        self.aborts[id] = self.aborts[id].max(simulator.aborts);
        let Deed::Publish { process, after } = &simulator.deed else {
            return Ok(());
        };
        if let Some((previous, seen)) = after {
            Trace::<P>::snapshot(self, *process, previous, seen);
        }
        let entry = simulator.register[*process]
            .as_ref()
            .expect("it has just been set");
        Trace::<P>::begin(self, *process, &entry.stage)
    }

    fn rounds(&mut self, rounds: u64) {
        Trace::<P>::rounds(self, rounds);
    }
}
