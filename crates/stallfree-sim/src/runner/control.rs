//! What all threads of a run share: the meters, the count of frozen threads, and the order to halt.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize};
use std::sync::{Arc, OnceLock};

use super::pace::Pace;
use super::plan::Plan;
use crate::{Ending, Options};

/// Keeps a recorded run that never decides from exhausting the machine.
const MAX_RECORDED_VALUES: u64 = 1 << 24;

/// The same for the rounds that a frozen thread keeps, in estimated bytes.
const MAX_BACKLOG: u64 = if cfg!(test) { 1 << 21 } else { 1 << 30 };

/// Why every thread must stop for good.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Halt {
    Limit(Ending),
    /// An error or a panic.
    Failure,
    /// A thread that was to freeze in a window has finished, and the plan insists.
    MissedWindow,
}

/// The atomics publish no data, so they are `Relaxed`.
pub(super) struct Control {
    halt: OnceLock<Halt>,
    /// Halts the threads until the frozen ones wake.
    blocked: AtomicBool,
    steps: AtomicU64,
    pub(super) budget: u64,
    recorded: AtomicU64,
    values_per_event: u64,
    /// The threads that are to freeze, and for which the others pause.
    awaited: AtomicUsize,
    pub(super) plan: Plan,
    frozen_inside_gate: AtomicUsize,
    permits: usize,
    pub(super) pace: Pace,
}

impl Control {
    pub(super) fn new(options: &Options, plan: Plan) -> Arc<Self> {
        Arc::new(Self {
            halt: OnceLock::new(),
            blocked: AtomicBool::new(false),
            steps: AtomicU64::new(0),
            budget: options.budget,
            recorded: AtomicU64::new(0),
            // Half of all events are snapshots, with a value for each process.
            values_per_event: options.processes() as u64 / 2 + 4,
            awaited: AtomicUsize::new(options.stalled),
            plan,
            frozen_inside_gate: AtomicUsize::new(0),
            permits: options.k,
            pace: Pace::new(options),
        })
    }

    pub(super) fn ending(&self) -> Ending {
        match self.halt.get() {
            Some(&Halt::Limit(ending)) => ending,
            _ if self.blocked.load(Relaxed) => Ending::Blocked,
            _ => Ending::Finished,
        }
    }

    pub(super) fn missed_window(&self) -> bool {
        self.halt.get() == Some(&Halt::MissedWindow)
    }

    /// The first cause wins.
    pub(super) fn halt(&self, cause: Halt) {
        let _ = self.halt.set(cause);
    }

    pub(super) fn halted(&self) -> bool {
        self.halt.get().is_some() || self.blocked.load(Relaxed)
    }

    pub(super) fn awaits_a_freeze(&self) -> bool {
        self.awaited.load(Relaxed) > 0
    }

    pub(super) fn stop_awaiting_one(&self) {
        self.awaited.fetch_sub(1, Relaxed);
    }

    pub(super) fn freeze_inside_gate(&self) {
        self.frozen_inside_gate.fetch_add(1, Relaxed);
    }

    /// Whether frozen threads hold every permit.
    pub(super) fn gate_is_stuck(&self) -> bool {
        self.frozen_inside_gate.load(Relaxed) >= self.permits
    }

    pub(super) fn block(&self) {
        self.blocked.store(true, Relaxed);
    }

    pub(super) fn wake(&self) {
        self.frozen_inside_gate.store(0, Relaxed);
        self.blocked.store(false, Relaxed);
    }

    /// Adds to the totals, and returns the limit that they or `backlog` have reached.
    pub(super) fn charge(&self, steps: u64, events: u64, backlog: u64) -> Option<Ending> {
        let values = events * self.values_per_event;
        let spent = self.steps.fetch_add(steps, Relaxed) + steps;
        let recorded = self.recorded.fetch_add(values, Relaxed) + values;
        if spent >= self.budget {
            Some(Ending::OutOfSteps)
        } else if recorded >= MAX_RECORDED_VALUES {
            Some(Ending::HistoryFull)
        } else {
            (backlog >= MAX_BACKLOG).then_some(Ending::BacklogFull)
        }
    }
}
