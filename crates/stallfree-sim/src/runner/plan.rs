//! Where the threads of a run stop.
//!
//! Nobody knows how long a protocol is, so the steps are drawn from the lengths that the threads
//! had in a trial run with nobody stalled. Another schedule may be longer, so no step is ruled out.

use rand::RngExt;
use rand::seq::SliceRandom;

use super::Rng;
use crate::facts::Deciders;
use crate::{Options, Setting};

/// What happens to a thread once it has taken this many steps, or when it is done if that is sooner.
#[derive(Clone, Copy)]
pub(super) enum Stop {
    Never,
    Freeze(u64),
    /// It freezes in the next window.
    FreezeInWindow(u64),
    /// It lets the stalled threads catch up, or it could do all the work before they had started.
    Pause(u64),
}

impl Stop {
    pub(super) fn freezes(self) -> bool {
        matches!(self, Self::Freeze(_) | Self::FreezeInWindow(_))
    }
}

pub(super) struct Plan {
    /// By thread.
    pub(super) stops: Vec<Stop>,
    /// The others pause while a thread that is due to freeze takes at most this many turns. There is a
    /// limit because that thread may be waiting for them.
    pub(super) patience: u64,
    /// Whether to start again with earlier steps if a thread finishes and has met no window.
    pub(super) insists_on_windows: bool,
}

impl Plan {
    pub(super) fn without_stalls(threads: usize) -> Self {
        Self {
            stops: vec![Stop::Never; threads],
            patience: 0,
            insists_on_windows: false,
        }
    }

    /// Picks the threads that freeze, and a step for each thread.
    ///
    /// `lengths` are the steps of each in the trial run, `waits` says whether the protocol waits for
    /// other processes, and `misses` counts the earlier plans in which a thread met no window.
    pub(super) fn draw(
        options: &Options,
        lengths: &[u64],
        waits: bool,
        misses: u32,
        rng: &mut Rng,
    ) -> Self {
        let (threads, in_windows) = (lengths.len(), options.stall_in_windows);
        let mut stalled: Vec<_> = (0..threads).map(|rank| rank < options.stalled).collect();
        stalled.shuffle(rng);

        // A freeze hurts most when the others have all their work ahead of them.
        let stalled_go_first = in_windows && !waits;
        let shares_work = options.model.facts().deciders != Deciders::Running;
        let workers = if shares_work && stalled_go_first {
            options.stalled
        } else {
            threads
        };
        let share = lengths.iter().sum::<u64>() / workers as u64;
        let longest = lengths.iter().copied().fold(share, u64::max);
        let shortened = |length: u64| length.unbounded_shr(2 * misses);

        let stop = |(&length, stalled): (&u64, bool)| {
            let length = if shares_work {
                length.max(share)
            } else {
                length
            };
            let step = draw_step(shortened(length), rng);
            match stalled {
                true if in_windows => Stop::FreezeInWindow(step),
                true => Stop::Freeze(step),
                // The adversary keeps its processes abreast.
                false if options.model.heeds(Setting::Schedule) => Stop::Never,
                false if stalled_go_first => Stop::Pause(0),
                false => Stop::Pause(step),
            }
        };
        Self {
            stops: lengths.iter().zip(stalled).map(stop).collect(),
            patience: (4 * longest + 64).min(options.budget / (2 * threads as u64)),
            insists_on_windows: in_windows && shortened(longest) > 0,
        }
    }
}

/// Half of the draws are even over `length`. Most of the rest favour the first steps, where a
/// process is least known to the others, and a few go beyond it.
fn draw_step(length: u64, rng: &mut Rng) -> u64 {
    let mut horizon = length;
    match rng.random_range(0..8u32) {
        0..4 => {}
        4..7 => horizon >>= rng.random_range(0..=length.max(1).ilog2()),
        _ => loop {
            horizon = horizon.saturating_mul(2);
            if rng.random_ratio(1, 3) {
                break;
            }
        },
    }
    rng.random_range(0..=horizon)
}
