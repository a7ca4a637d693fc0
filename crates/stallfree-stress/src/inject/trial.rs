//! The public face of the injector.

use std::ops::{Range, RangeInclusive};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use super::controller::Controller;
use super::crew::Crew;
use super::places::Places;
use super::plan::{self, Plan};
use super::report::{Guidance, Report};
use super::right_of_way::RightOfWay;
use super::signal;
use super::target::Aim;
use super::threads::Threads;
use super::worker::{Shared, Worker};
use crate::{Error, blockage};

/// Runs code on several threads while freezing some of them.
///
/// The calling thread repeats one cycle: wait for a [`gap`](Self::gap), freeze
/// [`stalled`](Self::stalled) threads, hold them for a [`stall_time`](Self::stall_time), see whether
/// each of the others can still finish an operation, and thaw. There is always at least one cycle.
/// Every second cycle, starting with the first, is *aimed*: a freeze that would land outside an
/// operation is tried again, up to 2,000 times. The rest land anywhere. If the threads drawn for a
/// cycle are not frozen within some milliseconds, other [`victims`](Self::victims) are signalled
/// too, and the first to freeze take their places. A [`guided`](Self::guided) trial chooses where
/// its freezes land instead.
///
/// The injector takes `SIGURG` for the life of the process. System calls that the kernel does not
/// restart, such as `poll`, can fail with `EINTR` in the threads of a trial.
#[derive(Clone, Debug)]
#[must_use]
pub struct Trial(pub(crate) Plan);

impl Default for Trial {
    fn default() -> Self {
        Self::new()
    }
}

impl Trial {
    /// The most threads in a trial.
    pub const MAX_THREADS: usize = plan::MAX_THREADS;

    /// A trial with the default that each setting names.
    pub fn new() -> Self {
        Self(Plan {
            stalled: 1,
            victims: None,
            duration: Duration::from_secs(1),
            stall_time: Some(Duration::from_micros(100)..=Duration::from_millis(5)),
            gap: Duration::from_micros(100)..=Duration::from_millis(1),
            patience: Duration::from_secs(5),
            hang_timeout: Duration::from_secs(10),
            seed: 0,
            guided: false,
            for_histories: false,
            places: None,
        })
    }

    /// Spends the stalls on instructions that have not had a turn, and so finds rare paths.
    ///
    /// Signals sample the running threads tens of thousands of times a second. When one is inside
    /// an operation at a new instruction, it is held there, and then at each further new instruction
    /// of that operation. A first turn is as short as [`stall_time`](Self::stall_time) allows, unless
    /// the place took long to find: then it lasts for up to 25,000 operations of each other thread,
    /// so that their own rare paths come up. Known places get further turns in a third of the time.
    ///
    /// Once a stall has blocked, a thread that is stuck at the same place for 1 ms counts as
    /// blocked, so one cause costs the [`patience`](Self::patience) only once.
    ///
    /// Stepping needs x86-64 Linux, and takes `SIGTRAP` for the life of the process if that has no
    /// handler. [`Report::guidance`] says what the trial could do.
    pub fn guided(self) -> Self {
        Self(Plan {
            guided: true,
            ..self.0
        })
    }

    /// How many threads are frozen at once: fewer than all. The default is 1. With 0 no signal is
    /// used, on any platform.
    pub fn stalled(self, stalled: usize) -> Self {
        Self(Plan { stalled, ..self.0 })
    }

    /// The indices of the threads that may be frozen. The default is all.
    pub fn victims(self, victims: Range<usize>) -> Self {
        Self(Plan {
            victims: Some(victims),
            ..self.0
        })
    }

    /// The time after which no further stall begins. The default is 1 s.
    pub fn duration(self, duration: Duration) -> Self {
        Self(Plan { duration, ..self.0 })
    }

    /// The range from which the length of each stall is drawn. The default is 0.1 to 5 ms.
    pub fn stall_time(self, range: RangeInclusive<Duration>) -> Self {
        Self(Plan {
            stall_time: Some(range),
            ..self.0
        })
    }

    /// Freezes the victims once, and holds them for the whole [`duration`](Self::duration).
    pub fn stall_until_end(self) -> Self {
        Self(Plan {
            stall_time: None,
            ..self.0
        })
    }

    /// The range from which the time before each stall is drawn. The default is 0.1 to 1 ms.
    pub fn gap(self, gap: RangeInclusive<Duration>) -> Self {
        Self(Plan { gap, ..self.0 })
    }

    /// How long a thread may go without finishing an operation before the stall counts as
    /// [blocked](crate::Counts::blocked_stalls). The default is 5 s. A stall is held past its drawn
    /// length until every other thread has finished one more operation or used this up.
    ///
    /// On Linux a thread that only waits for a core is not blocked, however short the patience.
    /// Elsewhere the patience must outlast that wait.
    ///
    /// Use zero to keep stalls to their drawn length, as when measuring latency. A stall is then
    /// blocked if a thread is seen stuck through its second half, and otherwise
    /// [unjudged](crate::Counts::unjudged_stalls).
    pub fn patience(self, patience: Duration) -> Self {
        Self(Plan { patience, ..self.0 })
    }

    /// How long a thread may take to end after the trial, to react to a freeze, or to get a core
    /// in a stall. The default is 10 s.
    pub fn hang_timeout(self, hang_timeout: Duration) -> Self {
        Self(Plan {
            hang_timeout,
            ..self.0
        })
    }

    /// Fixes the drawn times and the first choice of victims. The instruction at which a freeze lands
    /// is still up to the machine. The default is 0.
    pub fn seed(self, seed: u64) -> Self {
        Self(Plan { seed, ..self.0 })
    }

    /// Runs `body` on one new thread for each of `states`, which is that thread's own: a handle, a
    /// role, or just a number. `body` should loop while [`Worker::running`], with its work in
    /// [`Worker::operation`], or in [`Worker::attempt`] if it can fail for being busy.
    ///
    /// The threads are joined, so their thread-locals have been dropped when this returns.
    /// Everything is `'static` so that a hung thread can be reported and left behind.
    ///
    /// # Errors
    ///
    /// If a setting is out of range, stalls are unavailable, a thread panics or hangs, or the
    /// threads return before a stall can test them.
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
        let plan = &self.0;
        let mut places = None;
        if plan.stalled > 0 {
            signal::install()?;
            places = Some((plan.places.clone()).unwrap_or_else(|| Arc::new(Places::new())));
        }
        let aim = places.clone().filter(|_| plan.guided).map(|places| Aim {
            places,
            may_step: signal::install_stepping(),
            has_stepped: AtomicBool::new(false),
            for_histories: plan.for_histories,
        });
        let targets = states.iter().map(|_| Default::default()).collect();
        let shared = Arc::new(Shared {
            targets,
            aim,
            right_of_way: RightOfWay::of(plan, states.len()),
            ..Shared::default()
        });
        let body = Arc::new(body);
        let mut crew = Crew::new(states.len());
        let spawned = states.into_iter().try_for_each(|state| {
            let body = body.clone();
            crew.spawn(shared.clone(), Box::new(move |worker| body(state, worker)))
        });
        let threads = Threads::new(plan, &shared, &crew.threads);
        let outcome = spawned
            .map_err(Error::Os)
            .and_then(|()| Controller::new(threads, places.as_deref()).run());
        shared.start.get_or_init(|| false);
        shared.over.store(true, Relaxed);
        let results = crew.join(self.0.hang_timeout)?;
        let (mut counts, blocked) = outcome?;
        counts.operations = shared
            .targets
            .iter()
            .map(|target| target.operations_completed())
            .sum();
        let places = places.map_or(0, |places| places.count());
        let guidance = match &shared.aim {
            Some(aim) if aim.has_stepped.load(Relaxed) => Guidance::Stepped,
            Some(_) if places > 0 => Guidance::Sampled,
            _ => Guidance::Random,
        };
        Ok(Report {
            results,
            counts,
            places,
            blockages: blockage::group(&blocked),
            guidance,
        })
    }

    /// Goes on from the turns that earlier trials gave to `places`.
    pub(crate) fn sharing(self, places: Arc<Places>) -> Self {
        Self(Plan {
            places: Some(places),
            ..self.0
        })
    }

    /// Stalls that end as soon as the other threads have made their calls, or are stuck.
    pub(crate) fn for_histories(self) -> Self {
        let shortest = (self.0.stall_time.as_ref()).map_or(Duration::ZERO, |range| *range.start());
        Self(Plan {
            stall_time: Some(shortest..=shortest),
            gap: Duration::ZERO..=Duration::ZERO,
            patience: Duration::from_micros(500),
            guided: true,
            for_histories: true,
            ..self.0
        })
    }

    pub(crate) fn validate(&self, threads: usize) -> Result<(), Error> {
        self.0.validate(threads)
    }
}
