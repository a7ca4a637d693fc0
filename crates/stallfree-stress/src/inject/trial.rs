//! The settings of a trial, and the life of its threads.

use std::any::Any;
use std::ops::{Range, RangeInclusive};
use std::panic::{self, AssertUnwindSafe};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{self, Receiver};
use std::thread;
use std::time::{Duration, Instant};

use super::controller::Controller;
use super::report::Report;
use super::signal;
use super::worker::{Shared, Worker};
use crate::error::{Error, require};

/// Runs code on several threads while freezing some of them.
///
/// The calling thread repeats one cycle: wait for a [`gap`](Self::gap), freeze
/// [`stalled`](Self::stalled) threads, hold them for a [`stall_time`](Self::stall_time), see whether
/// each of the others got on, and thaw. There is always at least one cycle. Every second cycle,
/// starting with the first, is *aimed*: a freeze that would land outside an operation is tried
/// again, up to 2,000 times. The rest land anywhere. If the threads drawn for a cycle are not frozen
/// within about a millisecond, the other [`victims`](Self::victims) are signalled too, and the first
/// to freeze take their places.
///
/// The injector takes `SIGURG` for the life of the process. System calls that the kernel does not
/// restart, such as `poll`, can fail with `EINTR` in the threads of a trial.
#[derive(Clone, Debug)]
#[must_use]
pub struct Trial {
    pub(super) stalled: usize,
    pub(super) victims: Option<Range<usize>>,
    pub(super) duration: Duration,
    /// `None` stalls until the end.
    pub(super) stall_time: Option<RangeInclusive<Duration>>,
    pub(super) gap: RangeInclusive<Duration>,
    pub(super) patience: Duration,
    pub(super) hang_timeout: Duration,
    pub(super) seed: u64,
}

impl Default for Trial {
    fn default() -> Self {
        Self::new()
    }
}

impl Trial {
    /// The most threads in a trial.
    pub const MAX_THREADS: usize = 1024;

    /// A trial with the default that each setting names.
    pub fn new() -> Self {
        Self {
            stalled: 1,
            victims: None,
            duration: Duration::from_secs(1),
            stall_time: Some(Duration::from_micros(100)..=Duration::from_millis(5)),
            gap: Duration::from_micros(100)..=Duration::from_millis(1),
            patience: Duration::from_secs(5),
            hang_timeout: Duration::from_secs(10),
            seed: 0,
        }
    }

    /// How many threads are frozen at once: fewer than all. The default is 1. With 0 no signal is
    /// used, on any platform.
    pub fn stalled(self, stalled: usize) -> Self {
        Self { stalled, ..self }
    }

    /// The indices of the threads that may be frozen. The default is all.
    pub fn victims(self, victims: Range<usize>) -> Self {
        Self {
            victims: Some(victims),
            ..self
        }
    }

    /// The time after which no further stall begins. The default is 1 s.
    pub fn duration(self, duration: Duration) -> Self {
        Self { duration, ..self }
    }

    /// The range from which the length of each stall is drawn. The default is 0.1 to 5 ms.
    pub fn stall_time(self, range: RangeInclusive<Duration>) -> Self {
        Self {
            stall_time: Some(range),
            ..self
        }
    }

    /// Freezes the victims once, and holds them for the whole [`duration`](Self::duration).
    pub fn stall_until_end(self) -> Self {
        Self {
            stall_time: None,
            ..self
        }
    }

    /// The range from which the time before each stall is drawn. The default is 0.1 to 1 ms.
    pub fn gap(self, gap: RangeInclusive<Duration>) -> Self {
        Self { gap, ..self }
    }

    /// How much longer a stall is held for a thread that has not yet done a whole operation in it.
    /// After that the stall counts as [blocked](crate::Counts::blocked_stalls).
    ///
    /// The default of 5 s tells a blocked thread from one that is waiting for a core. Use zero to
    /// keep stalls to their drawn length, as when measuring latency.
    pub fn patience(self, patience: Duration) -> Self {
        Self { patience, ..self }
    }

    /// How long a thread may take to return at the end, or to react to a freeze. The default is 10 s.
    pub fn hang_timeout(self, hang_timeout: Duration) -> Self {
        Self {
            hang_timeout,
            ..self
        }
    }

    /// Fixes the drawn times and the first choice of victims. The instruction at which a freeze lands
    /// is still up to the machine. The default is 0.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Runs `body` on one new thread for each of `states`, which is that thread's own: a handle, a
    /// role, or just a number. `body` should loop while [`Worker::running`], with its work in
    /// [`Worker::operation`].
    ///
    /// Everything is `'static` so that a hung thread can be reported and left behind.
    ///
    /// # Errors
    ///
    /// If a setting is out of range, stalls are unavailable, or a thread panics or hangs.
    pub fn run<S, R, F>(
        &self,
        states: impl IntoIterator<Item = S>,
        body: F,
    ) -> Result<Report<R>, Error>
    where
        S: Send + 'static,
        R: Send + 'static,
        F: Fn(S, &Worker) -> R + Send + Sync + 'static,
    {
        let states: Vec<S> = states.into_iter().take(Self::MAX_THREADS + 1).collect();
        self.validate(states.len())?;
        if self.stalled > 0 {
            signal::install()?;
        }
        let targets = states.iter().map(|_| Default::default()).collect();
        let shared = Arc::new(Shared {
            targets,
            ..Shared::default()
        });
        let body = Arc::new(body);
        let (sender, endings) = mpsc::channel();

        let spawn = |(index, state)| {
            let (shared, body, sender) = (shared.clone(), body.clone(), sender.clone());
            thread::Builder::new()
                .name(format!("trial-{index}"))
                .spawn(move || {
                    if *shared.start.wait() {
                        let ending = work(&Worker::new(shared, index), move |worker| {
                            body(state, worker)
                        });
                        // Nobody listens once this thread has been reported as hung.
                        let _ = sender.send((index, ending));
                    }
                })
        };
        let threads: Result<Vec<_>, _> = states.into_iter().enumerate().map(spawn).collect();
        shared.start.get_or_init(|| threads.is_ok());
        let threads = threads.map_err(Error::Os)?;

        let counts = Controller::new(self, &shared, &threads).run();
        shared.over.store(true, Relaxed);
        // The threads are never joined: that could wait for ever on a thread-local's destructor.
        let results = self.gather(&endings, threads.len())?;
        let mut counts = counts?;
        counts.operations = shared
            .targets
            .iter()
            .map(|target| target.operations_completed())
            .sum();
        Ok(Report { results, counts })
    }

    pub(crate) fn validate(&self, threads: usize) -> Result<(), Error> {
        let Self { stalled, gap, .. } = self;
        let most = Self::MAX_THREADS;
        require(
            (1..=most).contains(&threads),
            format_args!("a trial needs 1 to {most} threads"),
        )?;
        require(
            *stalled < threads,
            format_args!("cannot stall {stalled} of {threads} threads: one must keep running"),
        )?;
        if let Some(victims) = &self.victims {
            require(
                victims.end <= threads && victims.len() >= *stalled,
                format_args!(
                    "victims {victims:?} must name at least {stalled} of the {threads} threads"
                ),
            )?;
        }
        (self.stall_time.iter().chain([gap])).try_for_each(|range| {
            require(
                !range.is_empty(),
                format_args!("the range of times {range:?} is empty"),
            )
        })
    }

    fn gather<R>(
        &self,
        endings: &Receiver<(usize, Ending<R>)>,
        threads: usize,
    ) -> Result<Vec<R>, Error> {
        let waited = self.hang_timeout;
        let start = Instant::now();
        let mut results: Vec<Option<R>> = (0..threads).map(|_| None).collect();
        let mut first_panic = None;
        for _ in 0..threads {
            match endings.recv_timeout(waited.saturating_sub(start.elapsed())) {
                Ok((thread, Ok(result))) => results[thread] = Some(result),
                Ok((thread, Err(message))) => {
                    first_panic.get_or_insert(Error::Panicked { thread, message });
                }
                Err(_) => break,
            }
        }
        // A panic comes first, as the likely cause of any hang.
        first_panic.map_or(Ok(()), Err)?;
        let threads: Vec<usize> = (0..threads)
            .filter(|&index| results[index].is_none())
            .collect();
        results
            .into_iter()
            .collect::<Option<_>>()
            .ok_or(Error::Hung { threads, waited })
    }
}

/// A thread's result, or the message of its panic.
type Ending<R> = Result<R, String>;

/// Only `body` can be frozen. Starting and ending a thread take locks of the runtime.
fn work<R>(worker: &Worker, body: impl FnOnce(&Worker) -> R) -> Ending<R> {
    // So does a thread's first use of a register, inside the C library where `Allocator` cannot see.
    drop(stallfree::Register::new(()).read());
    let freezable = || signal::freezable(worker.target(), || body(worker));
    let ending = panic::catch_unwind(AssertUnwindSafe(freezable));
    worker.target().finish();
    ending.map_err(|payload| {
        worker.request_stop();
        message_of(&*payload).to_owned()
    })
}

fn message_of(payload: &(dyn Any + Send)) -> &str {
    let formatted = payload.downcast_ref::<String>().map(String::as_str);
    formatted
        .or(payload.downcast_ref().copied())
        .unwrap_or("(not text)")
}
