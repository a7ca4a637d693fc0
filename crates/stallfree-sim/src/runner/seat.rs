//! One thread as the schedulers see it: a worker with its log, its stall and its share of the budget.

use std::any::Any;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU64, AtomicUsize};
use std::sync::{Arc, OnceLock};

use super::Status;
use super::pace::{MOST_TURNS_GIVEN_UP, Pace};
use crate::{Ending, Error, Options, Stall};

/// Keeps a recorded run that never decides from exhausting the machine.
const MAX_RECORDED_VALUES: u64 = 1 << 24;

/// The same for the rounds that a frozen thread keeps, in estimated bytes.
const MAX_BACKLOG: u64 = if cfg!(test) { 1 << 21 } else { 1 << 30 };

/// Steps are charged in batches, so that the threads do not contend on the meter.
const BATCH: u64 = 64;

/// A worker and its log, whatever the protocol.
pub(super) trait Thread: Any + Send {
    fn step(&mut self) -> Result<Status, Error>;
    /// Takes the worker's output and drops it.
    fn finish(&mut self);
    fn freeze(&mut self);
    fn inside_gate(&self) -> bool;
    /// How many events the log has recorded.
    fn events(&self) -> usize;
    fn rounds(&self) -> u64;
    fn backlog(&self) -> u64;
}

/// What all seats share. The counters publish no data, so they are `Relaxed`.
pub(super) struct Control {
    /// Set to stop every thread: with the ending, or with `None` after an error or a panic.
    halt: OnceLock<Option<Ending>>,
    steps: AtomicU64,
    budget: u64,
    recorded: AtomicU64,
    values_per_event: u64,
    yet_to_freeze: AtomicUsize,
    frozen_inside_gate: AtomicUsize,
    permits: usize,
    pace: Pace,
}

impl Control {
    pub(super) fn new(options: &Options) -> Arc<Self> {
        Arc::new(Self {
            halt: OnceLock::new(),
            steps: AtomicU64::new(0),
            budget: options.budget,
            recorded: AtomicU64::new(0),
            // Half of all events are snapshots, with a value for each process.
            values_per_event: options.processes() as u64 / 2 + 4,
            yet_to_freeze: AtomicUsize::new(options.stalled),
            frozen_inside_gate: AtomicUsize::new(0),
            permits: options.k,
            pace: Pace::new(options),
        })
    }

    pub(super) fn ending(&self) -> Option<Ending> {
        self.halt.get().copied().flatten()
    }

    /// The first cause wins.
    pub(super) fn halt(&self, ending: Option<Ending>) {
        let _ = self.halt.set(ending);
    }

    pub(super) fn halted(&self) -> bool {
        self.halt.get().is_some()
    }

    pub(super) fn wake(&self) {
        self.frozen_inside_gate.store(0, Relaxed);
    }
}

/// What happens to a thread once it has had this many turns, or when it is done if that is sooner.
#[derive(Clone, Copy)]
pub(super) enum Stop {
    Never,
    Freeze(u64),
    /// It freezes in the next window.
    FreezeInWindow(u64),
    /// It waits until the stalled threads have frozen.
    Pause(u64),
}

pub(super) enum Turn {
    Taken,
    /// Another thread should run first.
    Yield,
    /// The thread has finished, frozen or been halted.
    Over,
}

pub(super) struct Seat {
    id: usize,
    pub(super) thread: Box<dyn Thread>,
    finished: bool,
    status: Status,
    stop: Stop,
    stall: Option<Stall>,
    /// Steps, and calls at the gate.
    turns: u64,
    /// How many more turns it gives up if it stays far ahead.
    spare_turns: u32,
    charged_steps: u64,
    charged_events: u64,
    pub(super) steps: u64,
    pub(super) control: Arc<Control>,
}

impl Seat {
    pub(super) fn new(
        id: usize,
        thread: Box<dyn Thread>,
        stop: Stop,
        control: &Arc<Control>,
    ) -> Self {
        Self {
            id,
            thread,
            finished: false,
            status: Status::Running,
            stop,
            stall: None,
            turns: 0,
            spare_turns: 0,
            charged_steps: 0,
            charged_events: 0,
            steps: 0,
            control: Arc::clone(control),
        }
    }

    pub(super) fn stall(&self) -> Option<Stall> {
        self.stall
    }

    pub(super) fn wake(&mut self) {
        self.stall = None;
        self.stop = Stop::Never;
    }

    pub(super) fn can_run(&self) -> bool {
        !self.finished && self.stall.is_none()
    }

    /// Takes one step, unless the thread has to stop. Only for a seat that [can run](Self::can_run).
    pub(super) fn turn(&mut self) -> Result<Turn, Error> {
        if self.control.halted() {
            return Ok(Turn::Over);
        }
        let done = self.status == Status::Done;
        let in_window = self.status == Status::InWindow;
        match self.stop {
            Stop::Freeze(turn) if done || self.turns >= turn => return Ok(self.freeze()),
            Stop::FreezeInWindow(turn) if done || (in_window && self.turns >= turn) => {
                return Ok(self.freeze());
            }
            Stop::Pause(turn) if !done && self.turns >= turn => {
                if self.control.yet_to_freeze.load(Relaxed) > 0 {
                    return Ok(Turn::Yield);
                }
                self.stop = Stop::Never;
            }
            _ => {}
        }
        if done {
            self.thread.finish();
            self.finished = true;
            self.charge();
            self.control.pace.leave(self.id);
            return Ok(Turn::Over);
        }
        if self.spare_turns > 0 && self.control.pace.is_far_ahead(self.thread.rounds()) {
            self.spare_turns -= 1;
            return Ok(Turn::Yield);
        }
        self.spare_turns = 0;

        self.status = self.thread.step()?;
        self.turns += 1;
        if self.status == Status::AtGate {
            if self.control.frozen_inside_gate.load(Relaxed) >= self.control.permits {
                // A thread that is due to freeze does so here, as it will never get further.
                if matches!(self.stop, Stop::Freeze(_) | Stop::FreezeInWindow(_)) {
                    return Ok(self.freeze());
                }
                self.control.halt(Some(Ending::Blocked));
            }
            return Ok(Turn::Yield);
        }
        self.steps += 1;
        if self.steps - self.charged_steps >= BATCH.min(self.control.budget) && self.charge() {
            return Ok(Turn::Over);
        }
        Ok(if self.status == Status::Idle {
            Turn::Yield
        } else {
            Turn::Taken
        })
    }

    fn freeze(&mut self) -> Turn {
        let in_window = self.status == Status::InWindow;
        self.stall = Some(Stall {
            thread: self.id,
            step: self.steps,
            in_window,
        });
        if self.thread.inside_gate() {
            self.control.frozen_inside_gate.fetch_add(1, Relaxed);
        }
        self.thread.freeze();
        self.control.pace.leave(self.id);
        self.control.yet_to_freeze.fetch_sub(1, Relaxed);
        Turn::Over
    }

    /// Adds this thread's latest steps and events to the totals. Returns whether that ended the run.
    fn charge(&mut self) -> bool {
        let control = &*self.control;
        let steps = self.steps - self.charged_steps;
        let events = self.thread.events() as u64 - self.charged_events;
        self.charged_steps += steps;
        self.charged_events += events;
        let values = events * control.values_per_event;
        let spent = control.steps.fetch_add(steps, Relaxed) + steps;
        let recorded = control.recorded.fetch_add(values, Relaxed) + values;
        if self.status == Status::Done {
            return false;
        }
        control.pace.reach(self.id, self.thread.rounds());
        self.spare_turns = MOST_TURNS_GIVEN_UP;
        if spent >= control.budget {
            control.halt(Some(Ending::OutOfSteps));
        } else if recorded >= MAX_RECORDED_VALUES {
            control.halt(Some(Ending::HistoryFull));
        } else if self.thread.backlog() >= MAX_BACKLOG {
            control.halt(Some(Ending::BacklogFull));
        }
        control.halted()
    }
}
