//! A shuttle scheduler that is random but for the threads that it freezes or starves.

use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use shuttle::scheduler::{Schedule, Scheduler, Task, TaskId};

use super::recorder::{self, Run};

#[derive(Clone, Debug)]
pub(super) struct Script {
    seed: u64,
    /// Threads, each with the number of steps after which it stops.
    frozen: Vec<(usize, usize)>,
    starvation: Option<Starvation>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Starvation {
    pub(super) victim: usize,
    /// The number of steps that the victim takes in peace.
    pub(super) from: usize,
    /// How many operations the others complete before each later one.
    pub(super) operations: usize,
}

impl Script {
    pub(super) fn new(seed: u64) -> Self {
        Self {
            seed,
            frozen: Vec::new(),
            starvation: None,
        }
    }

    pub(super) fn freezing(&self, frozen: Vec<(usize, usize)>) -> Self {
        Self { frozen, ..*self }
    }

    pub(super) fn starving(&self, starvation: Starvation) -> Self {
        Self {
            starvation: Some(starvation),
            ..self.clone()
        }
    }

    /// Seeds range from a switch at every step to long runs of one thread.
    fn chance_to_stay(&self) -> f64 {
        [0.8, 0.95, 0.0, 0.6][self.seed as usize % 4]
    }
}

pub(super) struct Scripted {
    scripts: std::vec::IntoIter<Script>,
    script: Script,
    random: Xoshiro256PlusPlus,
    /// The victim's step count, and the others' operation count at which it may take that step.
    due: Option<(usize, usize)>,
}

impl Scripted {
    pub(super) fn new(scripts: Vec<Script>) -> Self {
        Self {
            scripts: scripts.into_iter(),
            script: Script::new(0),
            random: Xoshiro256PlusPlus::seed_from_u64(0),
            due: None,
        }
    }

    /// Those of the `runnable` threads that the script lets run.
    fn allowed(&mut self, run: &mut Run, runnable: &[usize]) -> Vec<usize> {
        let mut allowed = runnable.to_vec();
        allowed.retain(|&thread| {
            let point = (thread, run.threads[thread].steps);
            !self.script.frozen.contains(&point)
        });
        let starvation = self.script.starvation.filter(|starvation| {
            runnable.contains(&starvation.victim)
                && run.threads[starvation.victim].steps >= starvation.from
        });
        run.starving = starvation.map(|starvation| starvation.victim);
        if let Some(starvation) = starvation {
            let victim = &run.threads[starvation.victim];
            let all: usize = run.threads.iter().map(|thread| thread.operations).sum();
            let done = all - victim.operations;
            self.due.take_if(|(step, _)| *step != victim.steps);
            let (_, due) = *(self.due).get_or_insert((victim.steps, done + starvation.operations));
            allowed.retain(|&thread| (thread == starvation.victim) == (done >= due));
        }
        allowed
    }
}

impl Scheduler for Scripted {
    fn new_execution(&mut self) -> Option<Schedule> {
        self.script = self.scripts.next()?;
        self.random = Xoshiro256PlusPlus::seed_from_u64(self.script.seed);
        self.due = None;
        Some(Schedule::new(self.script.seed))
    }

    fn next_task(&mut self, tasks: &[&Task], current: Option<TaskId>, _: bool) -> Option<TaskId> {
        let thread_of = |id: TaskId| usize::from(id).checked_sub(1);
        let runnable: Option<Vec<_>> = tasks.iter().map(|task| thread_of(task.id())).collect();
        // Task 0 only spawns and joins, so it goes first.
        let Some(runnable) = runnable else {
            return Some(TaskId::from(0));
        };
        let mut allowed = recorder::with(|run| self.allowed(run, &runnable));
        if allowed.is_empty() {
            self.script.frozen.clear();
            allowed = runnable;
        }
        let thread = match current.and_then(thread_of) {
            Some(thread)
                if allowed.contains(&thread)
                    && self.random.random_bool(self.script.chance_to_stay()) =>
            {
                thread
            }
            _ => *allowed.choose(&mut self.random)?,
        };
        Some(TaskId::from(thread + 1))
    }

    fn next_u64(&mut self) -> u64 {
        self.random.random()
    }
}
