//! What a workload needs for one trial.

use rand::SeedableRng;
pub(super) use rand::rngs::Xoshiro256PlusPlus as Random;

use crate::Trial;

pub(super) struct Setting {
    pub(super) trial: Trial,
    pub(super) threads: usize,
    pub(super) k: usize,
    /// Counts the trials of a run from 0.
    pub(super) number: u64,
    pub(super) seed: u64,
}

impl Setting {
    /// One generator for each thread.
    pub(super) fn generators(&self) -> impl Iterator<Item = Random> + use<> {
        let mut parent = Random::seed_from_u64(!self.seed);
        (0..self.threads).map(move |_| Random::from_rng(&mut parent))
    }
}
