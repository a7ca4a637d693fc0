//! From the workers of a protocol to their report: the part of the runner that knows its types.

use std::any::Any;
use std::mem;

use super::run::Run;
use super::thread::{ErasedWorker, Thread};
use super::{Status, Worker};
use crate::verdict::log::Log;
use crate::verdict::report;
use crate::{Ending, Error, Options, Protocol, Report};

/// A worker with its log.
struct Logged<P: Protocol> {
    /// `None` once it has returned.
    worker: Option<Box<dyn Worker<P>>>,
    log: Log<P>,
}

impl<P: Protocol> Logged<P> {
    fn of(thread: &mut Thread) -> &mut Self {
        (&mut *thread.worker as &mut dyn Any)
            .downcast_mut()
            .expect("a run has one protocol")
    }
}

impl<P: Protocol> ErasedWorker for Logged<P> {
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
///
/// `workers` makes them afresh at each call, since planning the stalls takes trial runs.
pub(crate) fn execute<P: Protocol, W: Worker<P>>(
    workers: impl Fn(&[P], &Options) -> Result<Vec<W>, Error>,
    inputs: Vec<P>,
    options: &Options,
) -> Result<Report<P>, Error> {
    let erased = |options: &Options| {
        let mut erased: Vec<Box<dyn ErasedWorker>> = Vec::new();
        for worker in workers(&inputs, options)? {
            erased.push(Box::new(Logged {
                worker: Some(Box::new(worker)),
                log: Log::new(options),
            }));
        }
        Ok(erased)
    };
    let waits = inputs.iter().any(|input| input.needs().quorum > 1);
    conclude(Run::start(&erased, options, waits)?, inputs, options)
}

fn conclude<P: Protocol>(
    mut run: Run,
    inputs: Vec<P>,
    options: &Options,
) -> Result<Report<P>, Error> {
    let stalls = run.threads.iter().filter_map(|it| it.stall).collect();
    let logs: Vec<_> = run
        .threads
        .iter_mut()
        .map(|thread| &Logged::<P>::of(thread).log)
        .collect();
    let outputs_while_stalled = report::outputs(options, &logs).iter().flatten().count();
    let was_blocked = run.control.ending() == Ending::Blocked;
    if options.wake {
        run.wake()?;
    }
    let steps = run.threads.iter().map(|thread| thread.steps).sum();
    let take_log = |thread| mem::replace(&mut Logged::<P>::of(thread).log, Log::new(options));
    let logs = run.threads.iter_mut().map(take_log).collect();
    let mut report = Report::new(options, inputs, logs, steps);
    report.stalls = stalls;
    report.outputs_while_stalled = outputs_while_stalled;
    report.ending = run.control.ending();
    report.was_blocked = was_blocked;
    Ok(report)
}
