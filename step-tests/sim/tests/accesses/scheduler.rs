//! A shuttle scheduler that switches threads at any atomic access, and freezes some for good.

use std::sync::{Arc, Mutex};

use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};
use shuttle::scheduler::{Schedule, Scheduler, Task, TaskId};
use shuttle::{Config, FailurePersistence, MaxSteps, Runner};

/// The task that builds the run and waits for its threads.
const CALLER: usize = 0;

pub(crate) struct Adversary {
    rng: Xoshiro256PlusPlus,
    /// With 0, the threads take one access each in turn, which makes the most conflicts.
    longest_burst: u32,
    burst: u32,
    /// By task, the accesses until it freezes. It wakes only when no other can run.
    lifetimes: Vec<u64>,
    has_run: bool,
}

impl Adversary {
    /// Freezes `frozen` of the `threads`, each within its first `horizon` accesses.
    pub(crate) fn new(seed: u64, threads: usize, frozen: usize, horizon: u64) -> Self {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut lifetimes = vec![u64::MAX; 1 + threads];
        lifetimes[1..=frozen].fill_with(|| rng.random_range(0..horizon));
        lifetimes[1..].shuffle(&mut rng);
        Self {
            longest_burst: [0, 1, 3, 10, 30, 200][(seed % 6) as usize],
            burst: 0,
            rng,
            lifetimes,
            has_run: false,
        }
    }

    /// Runs `work`, and the threads that it spawns, in this adversary's one schedule.
    pub(crate) fn run<R: Send + 'static>(self, work: impl Fn() -> R + Send + Sync + 'static) -> R {
        let mut config = Config::new();
        config.stack_size = 1 << 18;
        config.max_steps = MaxSteps::None;
        config.failure_persistence = FailurePersistence::None;
        let result = Arc::new(Mutex::new(None));
        let slot = Arc::clone(&result);
        Runner::new(self, config).run(move || {
            // A sleep is shuttle's plain switch point.
            stallfree::hooks::set(|_| shuttle::thread::sleep(std::time::Duration::ZERO));
            let outcome = work();
            stallfree::hooks::clear();
            *slot.lock().unwrap() = Some(outcome);
        });
        result.lock().unwrap().take().expect("it ran once")
    }

    fn choose(&mut self, runnable: &[usize], current: Option<usize>) -> usize {
        let mut awake: Vec<_> = runnable.to_vec();
        awake.retain(|&task| self.lifetimes[task] > 0);
        let tasks = if awake.is_empty() { runnable } else { &awake };
        if tasks.contains(&CALLER) {
            CALLER
        } else if self.longest_burst == 0 {
            let later = tasks.iter().find(|&&task| Some(task) > current);
            *later.unwrap_or(&tasks[0])
        } else if let Some(task) = current.filter(|task| self.burst > 0 && tasks.contains(task)) {
            self.burst -= 1;
            task
        } else {
            self.burst = self.rng.random_range(0..self.longest_burst);
            *tasks.choose(&mut self.rng).expect("some task can run")
        }
    }
}

impl Scheduler for Adversary {
    fn new_execution(&mut self) -> Option<Schedule> {
        (!std::mem::replace(&mut self.has_run, true)).then(|| Schedule::new(0))
    }

    fn next_task(&mut self, tasks: &[&Task], current: Option<TaskId>, _: bool) -> Option<TaskId> {
        let runnable: Vec<usize> = tasks.iter().map(|task| task.id().into()).collect();
        let task = self.choose(&runnable, current.map(usize::from));
        self.lifetimes[task] = self.lifetimes[task].saturating_sub(1);
        Some(task.into())
    }

    fn next_u64(&mut self) -> u64 {
        self.rng.random()
    }
}
