//! One process's part of a state.

use std::ops::Index;

use super::stages::{Request, Stages};
use crate::explore::system::{ABSENT, UNDECIDED};
use crate::explore::table::{Id, Interned, NONE, bytes_of, make_room};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Phase {
    Unstarted,
    Ready,
    SnapshotIsDue,
    /// Only where proposals overlap.
    AnswerIsDue,
    /// It has crashed with an output that it had not yet returned.
    Crashed,
}

/// A process and its slot of the memory.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Local {
    /// It is [`NONE`] if the first state faults.
    pub(super) state: Id,
    pub(super) slot: Id,
    pub(super) phase: Phase,
}

/// A [`Local`], and what follows from it.
pub(super) struct Entry {
    pub(super) local: Local,
    pub(super) request: Request,
    pub(super) standing: Id,
    /// The local after its write, or [`NONE`] until that is first needed.
    written: Id,
}

#[derive(Default)]
pub(super) struct Locals {
    ids: Interned<Local>,
    entries: Vec<Entry>,
}

impl Locals {
    pub(super) fn insert(&mut self, local: Local, stages: &dyn Stages) -> Id {
        let (id, is_new) = self.ids.insert(local);
        if is_new {
            let request = match local.state {
                NONE => Request::Fault,
                state => stages.request(state),
            };
            let standing = match (local.phase, request) {
                (Phase::Unstarted, _) => ABSENT,
                (Phase::Ready, Request::Decide(output)) => output,
                _ => UNDECIDED,
            };
            make_room(&mut self.entries, 1);
            self.entries.push(Entry {
                local,
                request,
                standing,
                written: NONE,
            });
        }
        id
    }

    /// The local `id` once it has written `value`, as it asks to.
    pub(super) fn after_write(&mut self, id: Id, value: Id, stages: &dyn Stages) -> Id {
        if self[id].written == NONE {
            let local = Local {
                slot: value,
                phase: Phase::SnapshotIsDue,
                ..self[id].local
            };
            self.entries[id as usize].written = self.insert(local, stages);
        }
        self[id].written
    }

    pub(super) fn bytes(&self) -> usize {
        self.ids.bytes() + bytes_of(&self.entries)
    }
}

impl Index<Id> for Locals {
    type Output = Entry;

    fn index(&self, id: Id) -> &Entry {
        &self.entries[id as usize]
    }
}
