//! The workload for a `PerThread` that prefers its writers.
//!
//! A slot is biased only after about two thousand changes with no scan. So scans come in short
//! bursts between long gaps, and the first scan of a burst meets writers that are biased.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use rand::RngExt;
use stallfree::snapshot::Reader;

use super::Setting;
use super::findings::Findings;
use super::per_thread::{Tally, sums, tallies};
use super::recorder::{self, Recorder};
use crate::history::SnapshotOperation::{Scan, Update};
use crate::{Error, check};

/// Changes by one thread between bursts. A few gaps are too short to bias the slot.
const GAP: std::ops::Range<u32> = 1900..3500;
/// A burst is this many calls of each thread. Only these are in the history.
const BURST: u32 = 48;
/// The thread that starts a burst gives the others this many calls to notice.
const LEAD: u32 = 8;

#[derive(Default)]
struct Caller {
    version: u64,
    changes: u64,
    bursts_seen: u64,
    burst_left: u32,
    gap_left: u32,
}

pub(super) fn run(setting: &Setting) -> Result<Findings, Error> {
    let n = setting.threads;
    // A caller has two counts: its version, and all its changes, in the history or not.
    let object = Arc::new(tallies(2 * n));
    // Where the system refuses, this tests the ordinary path.
    let _ = object.prefer_writers();
    let callers = Vec::from_iter((0..n).map(|_| (Caller::default(), object.reader())));
    // `Relaxed`: it only shapes the load.
    let bursts = AtomicU64::new(1);
    let step = move |(caller, reader): &mut (Caller, Reader<Tally>),
                     recorder: &mut Recorder<'_, _>| {
        let (slot, burst) = (recorder.worker.index(), bursts.load(Relaxed));
        if burst != caller.bursts_seen {
            (caller.bursts_seen, caller.gap_left) = (burst, recorder.random.random_range(GAP));
            caller.burst_left = if recorder.sampled { BURST } else { 0 };
        }
        recorder.sampled = caller.burst_left > 0;
        caller.burst_left = caller.burst_left.saturating_sub(1);
        let may_scan = (1..BURST - LEAD).contains(&caller.burst_left);
        if may_scan && recorder.random.random_ratio(1, 12) {
            return recorder.record(|worker| {
                let mut sums = sums(2 * n, worker.operation(|| reader.scan()));
                let changes = sums.split_off(n)[slot];
                assert_eq!(changes, caller.changes, "a change was lost or made twice");
                Scan(sums)
            });
        }
        let amount = u64::from(recorder.sampled);
        (caller.version, caller.changes) = (caller.version + amount, caller.changes + 1);
        let change = || {
            object.modify(|tally| {
                tally.add(slot, amount);
                tally.add(n + slot, 1);
            });
        };
        if recorder.sampled {
            recorder.record(|worker| {
                worker.operation(change);
                let version = caller.version;
                Update { slot, version }
            });
        } else {
            recorder.worker.operation(change);
            caller.gap_left = caller.gap_left.saturating_sub(1);
            if caller.gap_left == 0 {
                bursts.fetch_add(1, Relaxed);
            }
        }
    };
    recorder::run(setting, callers.into_iter(), step, |history| {
        check::snapshot(n, history)
    })
}
