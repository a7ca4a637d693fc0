//! What only the inside can set up: a clock near its end.

use alloc::borrow::ToOwned;
use alloc::string::{String, ToString};
use std::panic::{AssertUnwindSafe, catch_unwind};

use super::Snapshot;
use super::shared::Shared;
use super::timeline::END_OF_TIME;
use crate::sync::Arc;

fn starting_at(time: u64) -> Snapshot<String> {
    let shared = Arc::new(Shared::new(time, 2, &mut |_| String::new()));
    Snapshot { shared }
}

#[test]
fn views_are_right_across_the_32_bit_boundaries_and_up_to_the_end() {
    for start in [(1 << 29) - 51, (1 << 32) - 51, END_OF_TIME - 201] {
        let snapshot = starting_at(start);
        let mut writer = snapshot.writer().unwrap();
        let (mut early, mut reader) = (snapshot.reader(), snapshot.reader());
        let held = early.scan();
        for round in 0..100 {
            writer.update(round.to_string());
            assert_eq!(reader.scan()[0], round.to_string());
        }
        assert_eq!(held[0], "");
    }
}

#[test]
fn at_the_end_scans_are_refused_and_held_views_survive() {
    let snapshot = starting_at(END_OF_TIME - 1);
    let mut writer = snapshot.writer().unwrap();
    let (mut early, mut late) = (snapshot.reader(), snapshot.reader());
    writer.update("last".to_owned());
    let held = early.scan();
    for round in 0..10 {
        writer.update(round.to_string());
        let panic = catch_unwind(AssertUnwindSafe(|| late.scan().len())).unwrap_err();
        assert_eq!(
            panic.downcast_ref(),
            Some(&"the snapshot's clock has run out")
        );
    }
    assert_eq!((&*held[0], &**writer.get()), ("last", "9"));
}
