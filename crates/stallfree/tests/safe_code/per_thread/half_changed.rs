//! A copy that a panic has left half changed is only ever dropped.

use std::cell::Cell;

use super::modify::on_both;
use crate::probe::{Probe, attempt, panic_at_each_callback};

/// The buckets from `used` on are zero, except in the middle of a change or a copy.
#[derive(Debug, Default)]
struct Histogram {
    buckets: [u8; 16],
    used: usize,
}

/// Where a test may inject a panic.
fn may_panic() {
    Probe::from_closure(0);
}

impl Histogram {
    fn whole(&self) -> &[u8] {
        let (used, unused) = self.buckets.split_at(self.used);
        assert!(unused.iter().all(|&count| count == 0), "{self:?}");
        used
    }

    fn use_another_bucket(&mut self) {
        self.buckets[self.whole().len()] = 1;
        may_panic();
        self.used += 1;
    }
}

impl Clone for Histogram {
    fn clone(&self) -> Self {
        let mut copy = Self::default();
        copy.clone_from(self);
        copy
    }

    /// It trusts both values, and so copies only the buckets that are used.
    fn clone_from(&mut self, source: &Self) {
        let used = self.whole().len().max(source.whole().len());
        self.buckets[..used].copy_from_slice(&source.buckets[..used]);
        may_panic();
        self.used = source.used;
    }
}

#[test]
fn neither_clone_from_nor_a_change_nor_a_scan_is_given_one() {
    for scan_every in [1, 2, 4, 12] {
        panic_at_each_callback(|| {
            on_both(Histogram::default, |modify, reader| {
                let returned = Cell::new(0);
                for turn in 1..=12 {
                    attempt(|| {
                        modify(&Histogram::use_another_bucket);
                        returned.set(returned.get() + 1);
                    });
                    if turn % scan_every == 0 {
                        let used = reader.scan().get(0).map_or(0, |value| value.whole().len());
                        assert!((returned.get()..=turn).contains(&used));
                    }
                }
            });
        });
    }
}

/// An update swaps the writer's spare copy for its own value, and retired values become spares.
#[test]
fn nor_does_one_come_back_after_an_update_or_under_the_next_writer() {
    for update_every in [2, 3, 5] {
        panic_at_each_callback(|| {
            let snapshot = stallfree::Snapshot::from_fn(1, |_| Histogram::default());
            for turn in 1..=12 {
                let mut writer = snapshot.writer().unwrap();
                attempt(|| writer.modify(Histogram::use_another_bucket));
                writer.get().whole();
                if turn % update_every == 0 {
                    writer.update(Histogram::default());
                    assert_eq!(snapshot.reader().scan()[0].whole(), []);
                }
            }
        });
    }
}
