//! `PerThread` against a sequential model, on up to eight real threads that take turns.
//!
//! A seed picks each turn. A thread may start, change a value, stop or panic in either run of the
//! closure, hold a view, sleep, or go a step towards its end. Wherever it is stopped it takes further
//! turns, which makes nested calls and calls from destructors. Readers and objects come and go.
//! Some seeds use several pages, and some call `prefer_writers` and make bursts that bias a slot.

mod jobs;
mod model;
mod readers;
mod world;

use std::collections::BTreeSet;
use std::ops::Range;

use stallfree_test_support::at_two_depths;

use self::world::{RARE_EVENTS, World};
use crate::turns::for_each_seed;

fn threads_that_take_turns_follow_the_model(seeds: Range<u64>) {
    let mut events = BTreeSet::new();
    for_each_seed(seeds, |seed| {
        let mut world = World::new(seed);
        (0..600).for_each(|_| world.take_turn());
        events.extend(world.finish());
    });
    assert_eq!(events, RARE_EVENTS.into());
}

at_two_depths! {
    threads_that_take_turns_follow_the_model: 0..24, 24..144;
}
