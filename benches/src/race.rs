//! Starts threads together.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::{Duration, Instant};

use crossbeam_utils::Backoff;

/// Runs `work` on each of `states` at once, the first on the calling thread, and returns the results.
///
/// Threads wait for the start awake: the first would otherwise run alone while the rest wake up.
pub fn together<S: Send, R: Send>(
    states: &mut [S],
    work: impl Fn(usize, &mut S) -> R + Sync,
) -> Vec<R> {
    // Relaxed: it publishes nothing.
    let absent = AtomicUsize::new(states.len());
    let run = &|(index, state)| {
        absent.fetch_sub(1, Relaxed);
        let backoff = Backoff::new();
        while absent.load(Relaxed) > 0 {
            backoff.snooze();
        }
        work(index, state)
    };
    thread::scope(|scope| {
        let mut states = states.iter_mut().enumerate();
        let first = states.next();
        let others: Vec<_> = states
            .map(|state| scope.spawn(move || run(state)))
            .collect();
        let others = others
            .into_iter()
            .map(|thread| thread.join().expect("no thread panics"));
        first.map(run).into_iter().chain(others).collect()
    })
}

/// Runs `work` as [`together`] does, and returns the time from the first start to the last end.
pub fn race<S: Send>(states: &mut [S], work: impl Fn(usize, &mut S) + Sync) -> Duration {
    let spans = together(states, |index, state| {
        let start = Instant::now();
        work(index, state);
        (start, Instant::now())
    });
    let whole = spans
        .into_iter()
        .reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
    whole.map_or(Duration::ZERO, |(start, end)| end - start)
}
