//! The workload for `Replicated`: a state machine that acts as a snapshot.
//!
//! An operation raises its caller's version and returns all the versions, and a read returns them
//! too. Replicas that disagree on the order of operations then give views that cannot be ordered.

use rand::RngExt;
use stallfree::replicated::Limits;
use stallfree::{Replica, Replicated, StateMachine};

use super::Setting;
use super::findings::Findings;
use super::recorder::{self, Recorder};
use crate::history::SnapshotOperation::{Scan, Update};
use crate::{Error, check};

/// In a short log, helping and catching up from a checkpoint happen all the time.
const LOG_LENS: [usize; 5] = [8, 3, 1, 1024, 64];

#[derive(Clone)]
pub(super) struct Ledger {
    versions: Vec<u64>,
    calls: Vec<u64>,
}

#[derive(Clone, Copy)]
pub(super) struct Entry {
    caller: usize,
    /// Counts the caller's operations from 1, so that a lost or repeated one shows.
    call: u64,
    version: u64,
}

impl Ledger {
    pub(super) fn new(callers: usize) -> Self {
        Self {
            versions: vec![0; callers],
            calls: vec![0; callers],
        }
    }

    pub(super) fn versions(&self) -> Vec<u64> {
        self.versions.clone()
    }
}

impl StateMachine for Ledger {
    type Operation = Entry;
    /// The caller's count of calls, and all the versions.
    type Output = (u64, Vec<u64>);

    fn apply(&mut self, entry: &Entry) -> Self::Output {
        self.calls[entry.caller] += 1;
        let call = self.calls[entry.caller];
        assert_eq!(call, entry.call, "an operation was lost or applied twice");
        self.versions[entry.caller] = entry.version;
        (call, self.versions())
    }
}

/// One thread's access to something that claims to be a shared [`Ledger`].
pub(super) trait Access: Send + 'static {
    fn apply(&mut self, entry: Entry) -> (u64, Vec<u64>);
    fn read(&mut self) -> Vec<u64>;
    fn leave(&mut self) {}
}

struct Member {
    shared: Replicated<Ledger>,
    replica: Option<Replica<Ledger>>,
}

impl Member {
    fn replica(&mut self) -> &mut Replica<Ledger> {
        let join = || self.shared.join().expect("each thread has one replica");
        self.replica.get_or_insert_with(join)
    }
}

impl Access for Member {
    fn apply(&mut self, entry: Entry) -> (u64, Vec<u64>) {
        self.replica().apply(entry)
    }

    fn read(&mut self) -> Vec<u64> {
        self.replica().read().versions()
    }

    fn leave(&mut self) {
        self.replica = None;
    }
}

pub(super) fn run(setting: &Setting) -> Result<Findings, Error> {
    let log_len = LOG_LENS[setting.number as usize % LOG_LENS.len()];
    let limits = Limits::new(setting.threads, log_len).expect("the size was validated");
    let shared = Replicated::with_limits(Ledger::new(setting.threads), limits);
    apply_and_read(setting, || Member {
        shared: shared.clone(),
        replica: None,
    })
}

pub(super) fn apply_and_read<A: Access>(
    setting: &Setting,
    access: impl Fn() -> A,
) -> Result<Findings, Error> {
    let step = |(access, entry): &mut (A, Entry), recorder: &mut Recorder<'_, _>| {
        if recorder.random.random_ratio(1, 500) {
            recorder.worker.operation(|| access.leave());
        }
        if !recorder.should_write() {
            return recorder.record(|worker| Scan(worker.operation(|| access.read())));
        }
        // Outside the sample an operation changes no version, and so is only a scan.
        entry.call += 1;
        entry.version += u64::from(recorder.sampled);
        let Entry {
            caller: slot,
            call,
            version,
        } = *entry;
        recorder.record(|worker| {
            let (calls, view) = worker.operation(|| access.apply(*entry));
            let is_own = (calls, view[slot]) == (call, version);
            assert!(is_own, "an operation got the output of another");
            Scan(view)
        });
        if recorder.sampled {
            recorder.record_as_well(Update { slot, version });
        }
    };
    let first = |caller| Entry {
        caller,
        call: 0,
        version: 0,
    };
    let states = (0..setting.threads).map(|caller| (access(), first(caller)));
    recorder::run(setting, states, step, |history| {
        check::snapshot(setting.threads, history)
    })
}
