//! One thread as the schedulers see it: a worker with its log, its stall and its share of the budget.

use std::any::Any;
use std::sync::Arc;

use super::Status;
use super::control::{Control, Halt};
use super::pace::MOST_TURNS_GIVEN_UP;
use super::plan::Stop;
use crate::{Error, Stall};

/// Steps are charged in batches, so that the threads do not contend on the meter.
const BATCH: u64 = 64;

/// A [`Worker`](super::Worker) and its log, with the protocol's type erased.
pub(super) trait ErasedWorker: Any + Send {
    fn step(&mut self) -> Result<Status, Error>;
    /// Logs the worker's output, and drops the worker.
    fn finish(&mut self);
    fn freeze(&mut self);
    fn inside_gate(&self) -> bool;
    /// How many events the log has recorded.
    fn events(&self) -> usize;
    fn rounds(&self) -> u64;
    fn backlog(&self) -> u64;
}

pub(super) enum Turn {
    Taken,
    /// Another thread should run first.
    Yield,
    /// The thread has finished, frozen or been halted.
    Over,
}

pub(super) struct Thread {
    id: usize,
    pub(super) worker: Box<dyn ErasedWorker>,
    finished: bool,
    status: Status,
    stop: Stop,
    /// Whether the others pause until it freezes.
    awaited: bool,
    pub(super) stall: Option<Stall>,
    /// Steps, and calls at the gate.
    turns: u64,
    /// How many more turns it gives up if it stays far ahead.
    yields_left: u32,
    charged_steps: u64,
    charged_events: u64,
    pub(super) steps: u64,
    pub(super) control: Arc<Control>,
}

impl Thread {
    pub(super) fn new(id: usize, worker: Box<dyn ErasedWorker>, control: &Arc<Control>) -> Self {
        let stop = control.plan.stops[id];
        Self {
            id,
            worker,
            finished: false,
            status: Status::Running,
            stop,
            awaited: stop.freezes(),
            stall: None,
            turns: 0,
            yields_left: 0,
            charged_steps: 0,
            charged_events: 0,
            steps: 0,
            control: Arc::clone(control),
        }
    }

    pub(super) fn wake(&mut self) {
        self.stall = None;
        self.stop = Stop::Never;
    }

    pub(super) fn can_run(&self) -> bool {
        !self.finished && self.stall.is_none()
    }

    /// Takes one step, unless the thread has to stop. Only for a thread that [can run](Self::can_run).
    pub(super) fn turn(&mut self) -> Result<Turn, Error> {
        if self.control.halted() {
            return Ok(Turn::Over);
        }
        let done = self.status == Status::Done;
        let in_window = self.status == Status::InWindow;
        match self.stop {
            Stop::Freeze(step) if done || self.steps >= step => return Ok(self.freeze()),
            Stop::FreezeInWindow(_) if done && self.control.plan.insists_on_windows => {
                self.control.halt(Halt::MissedWindow);
                return Ok(Turn::Over);
            }
            Stop::FreezeInWindow(step) if done || (in_window && self.steps >= step) => {
                return Ok(self.freeze());
            }
            Stop::Pause(step) if !done && self.steps >= step => {
                if self.control.awaits_a_freeze() {
                    return Ok(Turn::Yield);
                }
                self.stop = Stop::Never;
            }
            _ => {}
        }
        if done {
            self.worker.finish();
            self.finished = true;
            self.charge();
            self.control.pace.leave(self.id);
            return Ok(Turn::Over);
        }
        if self.yields_left > 0 && self.control.pace.is_far_ahead(self.worker.rounds()) {
            self.yields_left -= 1;
            return Ok(Turn::Yield);
        }
        self.yields_left = 0;

        self.status = self.worker.step()?;
        self.turns += 1;
        if self.turns > self.control.plan.patience {
            self.release_the_others();
        }
        if self.status == Status::AtGate {
            if self.control.gate_is_stuck() {
                // A thread that is due to freeze does so here, as it will never get further.
                if self.stop.freezes() {
                    return Ok(self.freeze());
                }
                self.control.block();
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
        if self.worker.inside_gate() {
            self.control.freeze_inside_gate();
        }
        self.worker.freeze();
        self.control.pace.leave(self.id);
        self.release_the_others();
        Turn::Over
    }

    fn release_the_others(&mut self) {
        if std::mem::take(&mut self.awaited) {
            self.control.stop_awaiting_one();
        }
    }

    /// Adds this thread's latest steps and events to the totals. Returns whether that ended the run.
    fn charge(&mut self) -> bool {
        let steps = self.steps - self.charged_steps;
        let events = self.worker.events() as u64 - self.charged_events;
        self.charged_steps += steps;
        self.charged_events += events;
        let limit = self.control.charge(steps, events, self.worker.backlog());
        if self.status == Status::Done {
            return false;
        }
        self.control.pace.reach(self.id, self.worker.rounds());
        self.yields_left = MOST_TURNS_GIVEN_UP;
        if let Some(ending) = limit {
            self.control.halt(Halt::Limit(ending));
        }
        self.control.halted()
    }
}
