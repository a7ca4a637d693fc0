//! A run from its first step to its report.

use std::any::Any;
use std::mem;
use std::sync::Arc;

use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};

use super::seat::{Control, Seat, Stop, Thread};
use super::{Rng, Status, Worker, os, single};
use crate::verdict::log::Log;
use crate::verdict::report;
use crate::{Ending, Error, Options, Protocol, Report, Scheduler, Setting, Stall};

/// A worker with its log.
struct Logged<P: Protocol> {
    /// `None` once it has returned.
    worker: Option<Box<dyn Worker<P>>>,
    log: Log<P>,
}

impl<P: Protocol> Logged<P> {
    fn of(seat: &mut Seat) -> &mut Self {
        (&mut *seat.thread as &mut dyn Any)
            .downcast_mut()
            .expect("a run has one protocol")
    }
}

impl<P: Protocol> Thread for Logged<P> {
    fn step(&mut self) -> Result<Status, Error> {
        self.worker
            .as_mut()
            .map_or(Ok(Status::Done), |worker| worker.step(&mut self.log))
    }

    fn finish(&mut self) {
        self.log.returned = self.worker.take().and_then(|worker| worker.returned());
    }

    fn freeze(&mut self) {
        self.worker.iter_mut().for_each(|worker| worker.freeze());
    }

    fn inside_gate(&self) -> bool {
        self.worker
            .as_ref()
            .is_some_and(|worker| worker.inside_gate())
    }

    fn events(&self) -> usize {
        self.log.steps.as_ref().map_or(0, Vec::len) + self.log.vertices.len()
    }

    fn rounds(&self) -> u64 {
        self.log.rounds
    }

    fn backlog(&self) -> u64 {
        self.worker.as_ref().map_or(0, |worker| worker.backlog())
    }
}

/// Runs one worker for each thread of the model until all that are not frozen have finished.
pub(crate) fn execute<P: Protocol>(
    workers: Vec<impl Worker<P>>,
    inputs: Vec<P>,
    options: &Options,
) -> Result<Report<P>, Error> {
    let mut threads: Vec<Box<dyn Thread>> = Vec::new();
    for worker in workers {
        threads.push(Box::new(Logged {
            worker: Some(Box::new(worker)),
            log: Log::new(options),
        }));
    }
    conclude(Run::start(threads, options)?, inputs, options)
}

fn conclude<P: Protocol>(
    mut run: Run,
    inputs: Vec<P>,
    options: &Options,
) -> Result<Report<P>, Error> {
    let stalls = run.stalls();
    let logs: Vec<_> = run
        .seats
        .iter_mut()
        .map(|seat| &Logged::<P>::of(seat).log)
        .collect();
    let outputs_while_stalled = report::outputs(options, &logs).iter().flatten().count();
    if options.wake {
        run.wake(options.scheduler)?;
    }
    let steps = run.seats.iter().map(|seat| seat.steps).sum();
    let take_log = |seat| mem::replace(&mut Logged::<P>::of(seat).log, Log::new(options));
    let logs = run.seats.iter_mut().map(take_log).collect();
    let mut report = Report::new(options, inputs, logs, steps);
    report.stalls = stalls;
    report.outputs_while_stalled = outputs_while_stalled;
    report.ending = run.control.ending().unwrap_or(Ending::Finished);
    Ok(report)
}

/// The part of a run that does not know the protocol, and so is compiled only once.
struct Run {
    seats: Vec<Seat>,
    control: Arc<Control>,
    rng: Rng,
}

impl Run {
    fn start(threads: Vec<Box<dyn Thread>>, options: &Options) -> Result<Self, Error> {
        let mut rng = Rng::seed_from_u64(options.seed);
        let stops = plan_stops(options, threads.len(), &mut rng);
        let control = Control::new(options);
        let seats = (threads.into_iter().zip(stops).enumerate())
            .map(|(id, (thread, stop))| Seat::new(id, thread, stop, &control))
            .collect();
        let mut run = Self {
            seats,
            control,
            rng,
        };
        run.schedule(options.scheduler)?;
        Ok(run)
    }

    fn stalls(&self) -> Vec<Stall> {
        self.seats.iter().filter_map(Seat::stall).collect()
    }

    fn wake(&mut self, scheduler: Scheduler) -> Result<(), Error> {
        self.control.wake();
        self.seats.iter_mut().for_each(Seat::wake);
        self.schedule(scheduler)
    }

    fn schedule(&mut self, scheduler: Scheduler) -> Result<(), Error> {
        match scheduler {
            Scheduler::Os => self.seats = os::run(mem::take(&mut self.seats), &mut self.rng)?,
            Scheduler::Seeded => single::seeded(&mut self.seats, &mut self.rng)?,
            Scheduler::RoundRobin => single::round_robin(&mut self.seats)?,
        }
        Ok(())
    }
}

/// Picks the threads that freeze and their steps. Each of the others gets a step at which it lets
/// them catch up, or it could do all the work before any of them had started.
fn plan_stops(options: &Options, threads: usize, rng: &mut Rng) -> Vec<Stop> {
    let Options { n, k, stalled, .. } = *options;
    // About the length of a short run. Each draw may shrink it, to reach the first steps too.
    let mut horizon = (options.model.facts().short_run)(n, k) as u64;
    if options.stall_in_windows && options.model.facts().threads == crate::facts::Size::K {
        // Early enough that work, and so a window, is left for each.
        horizon /= 4 * stalled.max(1) as u64;
    }
    let mut stops: Vec<_> = (0..threads)
        .map(|thread| {
            let shrink = rng.random_range(0..3);
            let step = rng.random_range(0..=horizon >> shrink);
            match (thread < stalled, options.stall_in_windows) {
                (true, true) => Stop::FreezeInWindow(step),
                (true, false) => Stop::Freeze(step),
                // The adversary keeps its processes abreast.
                _ if stalled == 0 || options.model.heeds(Setting::Schedule) => Stop::Never,
                (false, true) => Stop::Pause(0),
                (false, false) => Stop::Pause(step),
            }
        })
        .collect();
    stops.shuffle(rng);
    stops
}
