//! The life of a trial's threads, from their start until they are joined.

use std::any::Any;
use std::collections::BTreeMap;
use std::io;
use std::mem::{self, ManuallyDrop};
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Arc, Mutex, mpsc};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use super::probe::Probe;
use super::signal;
use super::worker::{Shared, Worker};
use crate::Error;

/// The time for joining is spent in this many waits. If the whole process is stopped meanwhile, as by
/// Ctrl-Z or a debugger, that uses up only one of them, and is not taken for a hang.
const WAITS: u32 = 10;

/// Each thread's index and result, or its panic, in the order in which they ended. No thread that
/// can be frozen takes the lock.
type Endings<R> = Mutex<Vec<Result<(usize, R), Error>>>;

pub(super) struct Spawned<R> {
    pub(super) threads: Vec<JoinHandle<()>>,
    endings: Arc<Endings<R>>,
}

impl<R: Send + 'static> Spawned<R> {
    pub(super) fn new(threads: usize) -> Self {
        Self {
            threads: Vec::new(),
            endings: Arc::new(Mutex::new(Vec::with_capacity(threads))),
        }
    }

    /// Adds a thread, which runs `body` if and when the trial starts.
    pub(super) fn spawn(
        &mut self,
        shared: Arc<Shared>,
        body: Box<dyn FnOnce(&Worker) -> R + Send>,
    ) -> io::Result<()> {
        let (index, endings) = (self.threads.len(), self.endings.clone());
        let builder = thread::Builder::new().name(format!("trial-{index}"));
        self.threads.push(builder.spawn(move || {
            if *shared.start.wait() {
                work(&Worker::new(shared, index), body, &endings);
            }
        })?);
        Ok(())
    }

    /// The threads' results, once their thread-locals are dropped too. Gives up after `waited`.
    pub(super) fn join(self, waited: Duration) -> Result<Vec<R>, Error> {
        let mut results = Vec::from_iter(self.threads.iter().map(|_| None));
        let joined = join_all(self.threads, waited);
        let endings = mem::take(&mut *self.endings.lock().expect("no holder panics"));
        // A panic comes first, as the likely cause of any hang.
        for ending in endings {
            let (thread, result) = ending?;
            results[thread] = Some(result);
        }
        joined.map(|()| results.into_iter().flatten().collect())
    }
}

/// A join has no time limit, and a thread-local's destructor may never return. So each thread is
/// joined by another, which can be left behind with it.
fn join_all(threads: Vec<JoinHandle<()>>, waited: Duration) -> Result<(), Error> {
    // Dropping a handle detaches its thread, which in glibc can crash if the thread is just ending
    // (bug 19951). So every handle is in a `ManuallyDrop`, and one that is not joined is leaked.
    let join = |thread| discard(JoinHandle::join(ManuallyDrop::into_inner(thread)).err());
    let (sender, joined) = mpsc::channel();
    let (mut joiners, mut refusal) = (BTreeMap::new(), Ok(()));
    for (index, thread) in threads.into_iter().map(ManuallyDrop::new).enumerate() {
        let sender = sender.clone();
        match thread::Builder::new().spawn(move || {
            join(thread);
            _ = sender.send(index);
        }) {
            Ok(joiner) => _ = joiners.insert(index, ManuallyDrop::new(joiner)),
            Err(error) => refusal = Err(Error::Os(error)),
        }
    }
    // The channel then closes with the last joiner, which ends the waits.
    drop(sender);
    for _ in 0..WAITS {
        let (start, limit) = (Instant::now(), waited / WAITS);
        while let Ok(index) = joined.recv_timeout(limit.saturating_sub(start.elapsed())) {
            join(joiners.remove(&index).expect("a joiner reports once"));
        }
    }
    let threads: Vec<usize> = joiners.into_keys().collect();
    match threads.is_empty() {
        true => refusal,
        false => Err(Error::Hung { threads, waited }),
    }
}

/// Only `body` can be frozen. Starting and ending a thread take locks of the runtime.
fn work<R>(worker: &Worker, body: impl FnOnce(&Worker) -> R, endings: &Endings<R>) {
    let (thread, target) = (worker.index(), worker.target());
    let ending = panic::catch_unwind(AssertUnwindSafe(|| {
        warm_up();
        target.probe.get_or_init(Probe::of_this_thread);
        signal::freezable(target, worker.guided(), || body(worker))
    }));
    target.finish();
    let end = |ending| endings.lock().expect("no holder panics").push(ending);
    match ending {
        Ok(result) => end(Ok((thread, result))),
        Err(payload) => {
            worker.request_stop();
            let message = message_of(&*payload).to_owned();
            end(Err(Error::Panicked { thread, message }));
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
