//! The schedulers that take every step on the calling thread.

use rand::RngExt;

use super::Rng;
use super::thread::{Thread, Turn};
use crate::Error;

fn runnable(threads: &mut [Thread]) -> Vec<&mut Thread> {
    threads
        .iter_mut()
        .filter(|thread| thread.can_run())
        .collect()
}

pub(super) fn round_robin(threads: &mut [Thread]) -> Result<(), Error> {
    let mut running = runnable(threads);
    let mut next = 0;
    while !running.is_empty() {
        if next >= running.len() {
            next = 0;
        }
        match running[next].turn()? {
            Turn::Over => drop(running.remove(next)),
            Turn::Taken | Turn::Yield => next += 1,
        }
    }
    Ok(())
}

/// A uniform choice keeps all threads abreast, and the faults of a simulation show when one falls
/// behind. So this goes by epochs, each with its own burst length and its own favourite threads.
pub(super) fn seeded(threads: &mut [Thread], rng: &mut Rng) -> Result<(), Error> {
    let mut running = runnable(threads);
    while !running.is_empty() {
        let favourites: u64 = rng.random();
        let longest_burst = [1u32, 1, 1, 2, 4, 8, 32][rng.random_range(0..7u32) as usize];
        for _ in 0..rng.random_range(1..=64u32) {
            let mut pick = || rng.random_range(0..running.len() as u32) as usize;
            let favourite = (0..3)
                .map(|_| pick())
                .find(|index| (favourites >> index) & 1 == 1);
            let index = favourite.unwrap_or_else(pick);
            for _ in 0..rng.random_range(1..=longest_burst) {
                match running[index].turn()? {
                    Turn::Taken => continue,
                    Turn::Yield => {}
                    Turn::Over => drop(running.remove(index)),
                }
                break;
            }
            if running.is_empty() {
                break;
            }
        }
    }
    Ok(())
}
