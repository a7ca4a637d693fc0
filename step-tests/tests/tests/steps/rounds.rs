//! Rounds: one object for each round, freed once, and not early.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use stallfree::Rounds;

use crate::harness::{
    Scenario, freeze_at_every_step, freeze_every_pair, note, operation, repeat, shuffle, starve,
    threads,
};
use crate::tracked::Tracked;

/// Runs one thread for each handle, which drops it.
pub(crate) fn with_each<H: Send, I: IntoIterator + Send>(
    handles: Vec<H>,
    body: impl Fn(usize, H) -> I + Sync,
) -> Vec<I::Item> {
    let count = handles.len();
    let handles = Mutex::new(Vec::from_iter(handles.into_iter().map(Some)));
    threads(count, |thread| {
        let handle = handles.lock().unwrap()[thread].take();
        body(thread, handle.unwrap())
    })
}

fn rounds(n: usize, advances: u64, limit: Option<u64>) -> impl Scenario {
    move || {
        let made = AtomicU64::new(0);
        let mut first =
            Rounds::new(move |round| Tracked::new(round as usize, made.fetch_add(1, Relaxed)));
        first.set_lag_limit(limit);
        let seen = with_each(vec![first; n], |_, mut handle| {
            let mut seen = Vec::new();
            for turn in repeat(advances) {
                if operation("advance", 8, || handle.advance().is_err()) {
                    note("refused");
                }
                if turn == 1 {
                    handle = operation("clone", 1, || handle.clone());
                }
                let lag = operation("lag", 2, || handle.lag());
                assert!(limit.is_none_or(|limit| lag <= limit));
                let round = handle.round() as usize;
                seen.push((round, handle.current().version(round)));
                // Each other thread may also have one that is about to lose the race to be a round.
                let alive: usize = (0..=round).map(Tracked::alive).sum();
                assert!(limit.is_none_or(|limit| alive <= limit as usize + n));
            }
            seen
        });
        let mut objects = BTreeMap::new();
        for (round, object) in seen {
            assert_eq!(*objects.entry(round).or_insert(object), object);
            if object > round as u64 {
                note("a round was made twice");
            }
        }
        Tracked::assert_all_dropped();
    }
}

#[test]
#[ignore = "deep"]
fn rounds_frozen_starved_and_shuffled() {
    let scenario = rounds(3, 3, None);
    freeze_at_every_step(24, scenario).assert_noted(&["a round was made twice"]);
    freeze_every_pair(2, scenario);
    starve(8, scenario);
    shuffle(500, rounds(8, 10, None));
}

#[test]
fn a_frozen_handle_holds_the_others_to_their_lag_limit() {
    freeze_at_every_step(12, rounds(3, 5, Some(2))).assert_noted(&["refused"]);
    shuffle(500, rounds(4, 10, Some(2))).assert_noted(&["refused"]);
}
