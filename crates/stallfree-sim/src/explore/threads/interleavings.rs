//! The moves of `threads` and `k-concurrent`.
//!
//! A state has the id of a [`Local`] for each process, and then that of the [`Objects`]. A process
//! that crashes just takes no more steps, so that needs no state of its own. The exception is one
//! whose last step others can notice, and whose output is then missing.

use stallfree_topology::ProcessSet;

use super::objects::Objects;
use super::stages::{Request, Stages};
use crate::Options;
use crate::explore::system::{ABSENT, FREE, Fault, Move, Successors, System, UNDECIDED};
use crate::explore::table::{Id, Interned, Memo, NONE, bytes_of, make_room};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Phase {
    Unstarted,
    Ready,
    SnapshotIsDue,
    /// It has crashed with an output that it had not yet returned.
    Crashed,
}

/// A process and its slot of the memory.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Local {
    /// It is [`NONE`] if the first state faults.
    state: Id,
    slot: Id,
    phase: Phase,
}

/// What follows from a [`Local`].
#[derive(Clone, Copy)]
struct Derived {
    request: Request,
    standing: Id,
    /// The local after its write, or [`NONE`] until that is first needed.
    written: Id,
}

pub(super) struct Interleavings<'a> {
    stages: &'a mut dyn Stages,
    n: usize,
    k: usize,
    concurrency: usize,
    stalled: usize,
    locals: Interned<Local>,
    derived: Vec<Derived>,
    objects: Interned<Objects>,
    /// The processes that decide with no operation at all.
    idle: ProcessSet,
    /// From the memory and then a local, to the local after its snapshot.
    snapshots: Memo,
    key: Vec<Id>,
}

impl<'a> Interleavings<'a> {
    pub(super) fn new(stages: &'a mut dyn Stages, options: &Options) -> Self {
        let n = options.processes();
        Self {
            stages,
            n,
            k: options.k,
            concurrency: options.concurrency(),
            stalled: options.stalled,
            locals: Interned::new(),
            derived: Vec::new(),
            objects: Interned::new(),
            idle: ProcessSet::EMPTY,
            snapshots: Memo::new(n + 1),
            key: vec![NONE; n + 1],
        }
    }

    fn local(&mut self, state: Id, slot: Id, phase: Phase) -> Id {
        let (id, is_new) = self.locals.insert(Local { state, slot, phase });
        if is_new {
            let request = match state {
                NONE => Request::Fault,
                _ => self.stages.request(state),
            };
            let standing = match (phase, request) {
                (Phase::Unstarted, _) => ABSENT,
                (Phase::Ready, Request::Decide(output)) => output,
                _ => UNDECIDED,
            };
            make_room(&mut self.derived, 1);
            self.derived.push(Derived {
                request,
                standing,
                written: NONE,
            });
        }
        id
    }

    fn those(&self, state: &[Id], test: impl Fn(Id) -> bool) -> ProcessSet {
        (0..self.n).filter(|&it| test(state[it])).collect()
    }

    fn standing_as(&self, state: &[Id], standing: Id) -> ProcessSet {
        self.those(state, |id| self.derived[id as usize].standing == standing)
    }

    fn crashed(&self, state: &[Id]) -> ProcessSet {
        self.those(state, |id| self.locals[id].phase == Phase::Crashed)
    }

    fn gate_is_full(&self, state: &[Id]) -> bool {
        self.concurrency < self.n && self.standing_as(state, UNDECIDED).len() == self.concurrency
    }

    /// The phases in which a step that others can notice may leave a process in `reached`.
    fn endings(&self, state: &[Id], reached: Id) -> &'static [Phase] {
        let decides = matches!(self.stages.request(reached), Request::Decide(_));
        if decides && self.crashed(state).len() < self.stalled {
            &[Phase::Ready, Phase::Crashed]
        } else {
            &[Phase::Ready]
        }
    }

    /// Expects the memory in `key`.
    fn step(&mut self, from: &[Id], process: usize, to: &mut Successors) -> Result<(), Move> {
        let id = from[process];
        let Local { state, slot, phase } = self.locals[id];
        let (plain, lane) = (step(process, process, Phase::Ready), process as u8);
        match (phase, self.derived[id as usize].request) {
            (_, Request::Decide(_)) => {}
            (_, Request::Fault) => return Err(plain),
            (Phase::SnapshotIsDue, _) => {
                self.key[self.n] = id;
                to.push(plain, lane, from)[process] = match self.snapshots.get(&self.key) {
                    Some(known) => known,
                    None => {
                        let reached = self.stages.on_snapshot(state, &self.key[..self.n]);
                        let local = self.local(reached.or(Err(plain))?, slot, Phase::Ready);
                        self.snapshots.set(&self.key, local);
                        local
                    }
                };
            }
            (_, Request::Write(value)) => {
                if self.derived[id as usize].written == NONE {
                    self.derived[id as usize].written =
                        self.local(state, value, Phase::SnapshotIsDue);
                }
                to.push(plain, lane, from)[process] = self.derived[id as usize].written;
            }
            (_, Request::Propose { object, value }) => {
                let answers = self.objects[from[self.n]].propose(self.k, process, object, value);
                for answer in answers.or(Err(plain))? {
                    let choice = |phase| step(process, answer.proposer, phase);
                    let reached = (self.stages.on_agreement(state, answer.value))
                        .map_err(|Fault| choice(Phase::Ready))?;
                    let (objects, _) = self.objects.insert(answer.objects);
                    for &phase in self.endings(from, reached) {
                        let next = to.push(choice(phase), lane, from);
                        next[process] = self.local(reached, slot, phase);
                        next[self.n] = objects;
                    }
                }
            }
        }
        Ok(())
    }
}

fn step(process: usize, answer: usize, ending: Phase) -> Move {
    Move::Step {
        process,
        answer,
        then_crash: ending == Phase::Crashed,
    }
}

impl System for Interleavings<'_> {
    fn root(&mut self) -> Vec<Id> {
        let mut root = Vec::new();
        for process in 0..self.n {
            let state = self.stages.first(process).unwrap_or(NONE);
            let local = self.local(state, NONE, Phase::Unstarted);
            if matches!(self.derived[local as usize].request, Request::Decide(_)) {
                self.idle |= ProcessSet::only(process);
            }
            root.push(local);
        }
        root.push(self.objects.insert(Objects::default()).0);
        root
    }

    fn free_moves(&mut self, from: &[Id], successors: &mut Successors) -> Result<(), Move> {
        if self.idle.is_empty() || self.gate_is_full(from) {
            return Ok(());
        }
        for process in (self.idle & self.standing_as(from, ABSENT)).iter() {
            let state = self.locals[from[process]].state;
            for &phase in self.endings(from, state) {
                successors.push(step(process, process, phase), FREE, from)[process] =
                    self.local(state, NONE, phase);
            }
        }
        Ok(())
    }

    fn steps(&mut self, from: &[Id], successors: &mut Successors) -> Result<(), Move> {
        for (slot, &local) in self.key.iter_mut().zip(&from[..self.n]) {
            *slot = self.locals[local].slot;
        }
        let gate_is_full = self.gate_is_full(from);
        for process in 0..self.n {
            if !gate_is_full || self.derived[from[process] as usize].standing != ABSENT {
                self.step(from, process, successors)?;
            }
        }
        Ok(())
    }

    fn standing(&self, state: &[Id], standing: &mut [Id]) {
        for (standing, &local) in standing.iter_mut().zip(state) {
            *standing = self.derived[local as usize].standing;
        }
    }

    fn allows(&self, standing: &[Id]) -> bool {
        self.stages.allows(standing)
    }

    /// Whoever has started and does not move has crashed. So have all who have not started, unless
    /// fewer crashes fill the gate and keep the rest of them out.
    fn crashes_that_excuse(&self, state: &[Id], lanes: ProcessSet) -> Option<Vec<Move>> {
        let (active, crashed) = (self.standing_as(state, UNDECIDED), self.crashed(state));
        let unstarted = self.standing_as(state, ABSENT);
        let places = self.concurrency - active.len();
        let mut crashes: Vec<_> = (active - lanes - crashed).iter().map(Move::Crash).collect();
        if places < unstarted.len() {
            crashes.extend(unstarted.iter().take(places).map(Move::CrashInGate));
        } else if lanes.is_empty() {
            return None;
        } else {
            crashes.extend(unstarted.iter().map(Move::Crash));
        }
        (crashed.len() + crashes.len() <= self.stalled).then_some(crashes)
    }

    fn bytes(&self) -> usize {
        self.stages.bytes()
            + self.locals.bytes()
            + bytes_of(&self.derived)
            + self.objects.bytes()
            + self.snapshots.bytes()
    }
}
