//! The lock-based equivalents that take more than a few lines.

use std::collections::VecDeque;
use std::mem;
use std::sync::Arc;

use parking_lot::{Condvar, Mutex};

pub(super) struct Semaphore {
    free: Mutex<usize>,
    freed: Condvar,
}

impl Semaphore {
    pub(super) fn new(permits: usize) -> Self {
        Self {
            free: Mutex::new(permits),
            freed: Condvar::new(),
        }
    }

    /// Takes a permit and gives it back.
    pub(super) fn pass(&self) {
        let mut free = self.free.lock();
        self.freed.wait_while(&mut free, |free| *free == 0);
        *free -= 1;
        drop(free);

        *self.free.lock() += 1;
        self.freed.notify_one();
    }
}

/// One process of an iterated immediate snapshot. It sees those who took the lock before it.
pub(super) struct Iterated<T> {
    log: Arc<Mutex<Log<T>>>,
    processes: usize,
    round: usize,
}

struct Log<T> {
    /// The arrivals of each round from `first` on. A round goes once all have been through it.
    rounds: VecDeque<Vec<T>>,
    first: usize,
}

impl<T> Iterated<T> {
    pub(super) fn new(processes: usize) -> Vec<Self> {
        let log = Arc::new(Mutex::new(Log {
            rounds: VecDeque::new(),
            first: 0,
        }));
        (0..processes)
            .map(|_| Self {
                log: Arc::clone(&log),
                processes,
                round: 0,
            })
            .collect()
    }

    pub(super) fn propose<R>(&mut self, value: T, look: impl FnOnce(&[T]) -> R) -> R {
        let mut log = self.log.lock();
        let index = self.round - log.first;
        self.round += 1;
        if index == log.rounds.len() {
            log.rounds.push_back(Vec::with_capacity(self.processes));
        }
        let view = &mut log.rounds[index];
        view.push(value);
        let result = look(view);
        if view.len() == self.processes {
            log.rounds.pop_front();
            log.first += 1;
        }
        result
    }
}

/// One process that proposes all that it knows in each round.
pub(super) struct FullInformation {
    rounds: Iterated<Arc<Knowledge>>,
    knowledge: Arc<Knowledge>,
}

#[derive(Default)]
struct Knowledge(Vec<Arc<Knowledge>>);

impl Drop for Knowledge {
    /// Without recursion, since the chain is as long as the run.
    fn drop(&mut self) {
        let mut pending = mem::take(&mut self.0);
        while let Some(seen) = pending.pop() {
            if let Some(mut last) = Arc::into_inner(seen) {
                pending.append(&mut last.0);
            }
        }
    }
}

impl FullInformation {
    pub(super) fn new(processes: usize) -> Vec<Self> {
        let process = |rounds| Self {
            rounds,
            knowledge: Arc::default(),
        };
        Iterated::new(processes).into_iter().map(process).collect()
    }

    /// Runs a round, and returns how many processes it saw.
    pub(super) fn advance(&mut self) -> usize {
        let seen = self
            .rounds
            .propose(Arc::clone(&self.knowledge), <[_]>::to_vec);
        self.knowledge = Arc::new(Knowledge(seen));
        self.knowledge.0.len()
    }
}
