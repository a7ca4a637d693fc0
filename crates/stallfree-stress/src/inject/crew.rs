//! The life of a trial's threads, from their start until they are joined.

use std::any::Any;
use std::collections::BTreeSet;
use std::io;
use std::mem::{self, ManuallyDrop};
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Arc, Condvar, Mutex, MutexGuard};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use super::probe::Probe;
use super::signal;
use super::worker::{Shared, Worker};
use crate::Error;

/// The time for joining is spent in this many waits. If the whole process is stopped meanwhile, as by
/// Ctrl-Z or a debugger, that uses up only one of them, and is not taken for a hang.
const WAITS: u32 = 10;

/// How the threads ended. No thread that can be frozen takes the lock.
struct Endings<R> {
    state: Mutex<State<R>>,
    joined: Condvar,
}

struct State<R> {
    results: Vec<Option<R>>,
    first_panic: Option<Error>,
    unjoined: BTreeSet<usize>,
}

impl<R> Endings<R> {
    fn lock(&self) -> MutexGuard<'_, State<R>> {
        self.state.lock().expect("no holder panics")
    }
}

pub(super) struct Crew<R> {
    pub(super) threads: Vec<JoinHandle<()>>,
    endings: Arc<Endings<R>>,
}

impl<R: Send + 'static> Crew<R> {
    pub(super) fn new(threads: usize) -> Self {
        let state = State {
            results: (0..threads).map(|_| None).collect(),
            first_panic: None,
            unjoined: BTreeSet::new(),
        };
        Self {
            threads: Vec::new(),
            endings: Arc::new(Endings {
                state: Mutex::new(state),
                joined: Condvar::new(),
            }),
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
        let Self { threads, endings } = self;
        endings.lock().unjoined.extend(0..threads.len());
        // A join has no time limit, and a thread-local's destructor may never return. So each
        // thread is joined by another, which can be left behind with it.
        let (mut joiners, mut refusal) = (Vec::new(), None);
        for (index, thread) in threads.into_iter().enumerate() {
            let theirs = endings.clone();
            // Dropping a handle detaches its thread, which in glibc can crash if the thread is just
            // ending (bug 19951). So a handle that is not joined is leaked, here and below.
            let thread = ManuallyDrop::new(thread);
            match thread::Builder::new().spawn(move || {
                discard(ManuallyDrop::into_inner(thread).join().err());
                theirs.lock().unjoined.remove(&index);
                theirs.joined.notify_one();
            }) {
                Ok(joiner) => joiners.push((index, joiner)),
                Err(error) => {
                    endings.lock().unjoined.remove(&index);
                    refusal = Some(Error::Os(error));
                }
            }
        }

        let mut state = endings.lock();
        for _ in 0..WAITS {
            (state, _) = (endings.joined)
                .wait_timeout_while(state, waited / WAITS, |state| !state.unjoined.is_empty())
                .expect("no holder panics");
        }
        for (index, joiner) in joiners {
            if state.unjoined.contains(&index) {
                mem::forget(joiner);
            } else {
                discard(joiner.join().err());
            }
        }
        let threads: Vec<usize> = state.unjoined.iter().copied().collect();
        let hang = (!threads.is_empty()).then_some(Error::Hung { threads, waited });
        // A panic comes first, as the likely cause of any hang.
        let error = state.first_panic.take().or(hang).or(refusal);
        let results = state.results.iter_mut().filter_map(Option::take).collect();
        drop(state);
        error.map_or(Ok(results), Err)
    }
}

/// Only `body` can be frozen. Starting and ending a thread take locks of the runtime.
fn work<R>(worker: &Worker, body: impl FnOnce(&Worker) -> R, endings: &Endings<R>) {
    let (thread, target) = (worker.index(), worker.target());
    let ending = panic::catch_unwind(AssertUnwindSafe(|| {
        warm_up();
        target.probe.get_or_init(Probe::of_this_thread);
        signal::freezable(target, worker.aim(), || body(worker))
    }));
    target.finish();
    match ending {
        Ok(result) => endings.lock().results[thread] = Some(result),
        Err(payload) => {
            worker.request_stop();
            let message = message_of(&*payload).to_owned();
            (endings.lock().first_panic).get_or_insert(Error::Panicked { thread, message });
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
