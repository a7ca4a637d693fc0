//! The life of a trial's threads, from their start until they are joined.

use std::any::Any;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};
use std::{io, mem};

use super::probe::Probe;
use super::signal;
use super::worker::{Shared, Worker};
use crate::Error;

/// What becomes known about a thread.
enum News<R> {
    Returned(R),
    Panicked(String),
    /// Its thread-locals have been dropped too.
    Joined,
}

pub(super) struct Crew<R> {
    pub(super) threads: Vec<JoinHandle<()>>,
    sender: Sender<(usize, News<R>)>,
    news: Receiver<(usize, News<R>)>,
}

impl<R: Send + 'static> Crew<R> {
    pub(super) fn new() -> Self {
        let (sender, news) = mpsc::channel();
        Self {
            threads: Vec::new(),
            sender,
            news,
        }
    }

    /// Adds a thread, which runs `body` if and when the trial starts.
    pub(super) fn spawn(
        &mut self,
        shared: Arc<Shared>,
        body: Box<dyn FnOnce(&Worker) -> R + Send>,
    ) -> io::Result<()> {
        let (index, sender) = (self.threads.len(), self.sender.clone());
        let builder = thread::Builder::new().name(format!("trial-{index}"));
        self.threads.push(builder.spawn(move || {
            if *shared.start.wait() {
                // Nobody listens once this thread has been reported as hung.
                let tell = |news| drop(sender.send((index, news)));
                work(&Worker::new(shared, index), body, tell);
            }
        })?);
        Ok(())
    }

    /// The threads' results, once they have all ended. Gives up after `waited`.
    pub(super) fn join(self, waited: Duration) -> Result<Vec<R>, Error> {
        // A join has no time limit, and a thread-local's destructor may never return. So each
        // thread is joined by another, which can be left behind with it.
        let join = |(index, thread): (usize, JoinHandle<()>)| {
            let sender = self.sender.clone();
            thread::Builder::new().spawn(move || {
                discard(thread.join().err());
                drop(sender.send((index, News::Joined)));
            })
        };
        let mut joiners = Vec::new();
        let mut refusal = None;
        for joiner in self.threads.into_iter().enumerate().map(join) {
            joiners.push(joiner.map_err(|error| refusal = Some(error)).ok());
        }

        let start = Instant::now();
        let mut results: Vec<Option<R>> = joiners.iter().map(|_| None).collect();
        let mut first_panic = None;
        while joiners.iter().any(Option::is_some) {
            let left = waited.saturating_sub(start.elapsed());
            match self.news.recv_timeout(left) {
                Ok((thread, News::Returned(result))) => results[thread] = Some(result),
                Ok((thread, News::Panicked(message))) => {
                    first_panic.get_or_insert(Error::Panicked { thread, message });
                }
                Ok((thread, News::Joined)) => drop(joiners[thread].take().map(JoinHandle::join)),
                Err(_) => break,
            }
        }
        let threads: Vec<usize> = (0..joiners.len())
            .filter(|&thread| joiners[thread].is_some())
            .collect();
        // Dropping a handle detaches its thread, which in glibc can crash if the thread is just
        // ending (bug 19951).
        joiners.into_iter().flatten().for_each(mem::forget);

        // A panic comes first, as the likely cause of any hang.
        let hang = (!threads.is_empty()).then_some(Error::Hung { threads, waited });
        match first_panic.or(hang).or(refusal.map(Error::Os)) {
            Some(error) => Err(error),
            None => Ok(results.into_iter().flatten().collect()),
        }
    }
}

/// Only `body` can be frozen. Starting and ending a thread take locks of the runtime.
fn work<R>(worker: &Worker, body: impl FnOnce(&Worker) -> R, tell: impl Fn(News<R>)) {
    let target = worker.target();
    let ending = panic::catch_unwind(AssertUnwindSafe(|| {
        warm_up();
        target.probe.get_or_init(Probe::of_this_thread);
        signal::freezable(target, || body(worker))
    }));
    target.finish();
    match ending {
        Ok(result) => tell(News::Returned(result)),
        Err(payload) => {
            worker.request_stop();
            tell(News::Panicked(message_of(&*payload).to_owned()));
            discard(Some(payload));
        }
    }
}

/// The first use of a thread-local that has a destructor takes a lock inside the C library, where
/// `Allocator` cannot see. This makes that use for the thread-locals under stallfree's objects.
fn warm_up() {
    drop(arc_swap::ArcSwap::from_pointee(()).load());
    // In a loom build stallfree's objects work only inside a model.
    if cfg!(not(loom)) {
        stallfree::PerThread::new(|| ()).modify(|()| ());
    }
}

fn message_of(payload: &(dyn Any + Send)) -> &str {
    let formatted = payload.downcast_ref::<String>().map(String::as_str);
    formatted
        .or(payload.downcast_ref().copied())
        .unwrap_or("(not text)")
}

/// Drops the payload of a panic, which can panic in its turn.
fn discard(payload: Option<Box<dyn Any + Send>>) {
    mem::forget(panic::catch_unwind(AssertUnwindSafe(|| drop(payload))));
}
