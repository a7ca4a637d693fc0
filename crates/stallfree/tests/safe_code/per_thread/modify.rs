//! Changes whose two runs differ or panic, and what they copy.

use std::cell::Cell;

use allocation_counter::measure;
use stallfree::snapshot::Reader;
use stallfree::{PerThread, Snapshot};

use crate::probe::{Callback, Probe, attempt, numbers, panic_at_each_callback, with_hook};

pub(super) type Modify<'a, T> = &'a mut dyn FnMut(&dyn Fn(&mut T));

/// Runs `test` on a `Writer` and on a `PerThread`, each with one slot.
pub(super) fn on_both<T: Clone>(first: fn() -> T, test: impl Fn(Modify<'_, T>, &mut Reader<T>)) {
    let snapshot = Snapshot::from_fn(1, |_| first());
    let mut writer = snapshot.writer().unwrap();
    test(&mut |change| writer.modify(change), &mut snapshot.reader());
    let object = PerThread::new(first);
    test(&mut |change| object.modify(change), &mut object.reader());
}

#[test]
fn each_value_descends_from_the_last_though_the_runs_differ() {
    // Each bit says whether a scan follows a call, or comes in its first run or its second.
    for scans in 0..1u32 << 12 {
        on_both(Vec::new, |modify, reader| {
            let (reader, seen) = (Cell::new(Some(reader)), Cell::new(Vec::new()));
            let scan_if = |bit: usize| {
                if scans >> bit & 1 == 1 || bit == 12 {
                    let own = reader.take().unwrap();
                    let value = own.scan().get(0).cloned().unwrap_or_default();
                    assert!(value.starts_with(&seen.replace(value.clone())));
                    reader.set(Some(own));
                }
            };
            for call in 0..4 {
                let runs = Cell::new(0);
                modify(&|value| {
                    let run = runs.replace(runs.get() + 1);
                    assert!(run < 2);
                    value.push((call, run));
                    scan_if(3 * call + run);
                });
                scan_if(3 * call + 2);
            }
            scan_if(12);
            assert!(seen.take().iter().map(|&(call, _)| call).eq(0..4));
        });
    }
}

#[test]
fn at_most_two_copies_are_made_for_each_scan() {
    on_both(
        || (Probe::new(0), 0),
        |modify, reader| {
            let mut total = 0;
            for calls in [1000, 1, 2, 3, 1000] {
                let run = || (0..calls).for_each(|_| modify(&|(_, count)| *count += 1));
                let callbacks = with_hook(|| (), run);
                let copies = callbacks.iter().filter(|&&it| it == Callback::Clone);
                assert!((1..=calls.min(2)).contains(&copies.count()));
                total += calls;
                assert_eq!(reader.scan()[0].1, total);
            }
        },
    );
}

#[test]
fn a_steady_state_reuses_what_the_copies_have_allocated() {
    on_both(
        || vec![0; 1024],
        |modify, reader| {
            let mut run = |scans| {
                for _ in 0..scans {
                    (0..100).for_each(|bucket| modify(&|counts| counts[bucket] += 1));
                    let view = reader.scan();
                    assert_eq!(view[0][0], view[0][99]);
                }
            };
            assert_ne!(measure(|| run(5)).count_total, 0);
            assert_eq!(measure(|| run(100)).count_total, 0);
        },
    );
}

#[test]
fn a_panic_in_any_run_clone_or_drop_shows_no_half_change() {
    let first = || [Probe::from_closure(0), Probe::new(0)];
    let callbacks = panic_at_each_callback(|| {
        on_both(first, |modify, reader| {
            let mut calls = 0;
            for turn in 0..8 {
                let finished = Cell::new(false);
                let returned = attempt(|| {
                    modify(&|halves| {
                        for half in halves {
                            *half = Probe::from_closure(half.number() + 1);
                        }
                        finished.set(true);
                    });
                });
                calls += usize::from(returned.is_some());
                if returned.is_none() || turn % 4 == 3 {
                    let halves = reader.scan().get(0).map_or(vec![0; 2], numbers);
                    let at_most = calls + usize::from(returned.is_none() && finished.get());
                    assert!(halves[0] == halves[1] && (calls..=at_most).contains(&halves[0]));
                    calls = halves[0];
                }
            }
        });
    });
    let kinds = [Callback::Clone, Callback::Closure, Callback::Drop];
    assert_eq!(callbacks, kinds);
}

#[test]
fn a_half_changed_twin_is_not_used_though_no_scan_comes() {
    for fatal in 0..2 {
        on_both(<[u8; 2]>::default, |modify, reader| {
            let add = |halves: &mut [u8; 2]| *halves = halves.map(|half| half + 1);
            (0..3).for_each(|_| modify(&add));
            let runs = Cell::new(0);
            let failed = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
                modify(&|halves| {
                    halves[0] += 1;
                    if runs.replace(runs.get() + 1) == fatal {
                        std::panic::resume_unwind(Box::new(()));
                    }
                    halves[1] += 1;
                });
            }));
            assert!(failed.is_err());
            modify(&add);
            assert_eq!(reader.scan()[0], [4 + fatal; 2]);
        });
    }
}

#[test]
fn an_update_takes_effect_even_if_the_twin_panics_as_it_goes() {
    panic_at_each_callback(|| {
        let snapshot = Snapshot::from_fn(1, |_| Probe::new(0));
        let mut writer = snapshot.writer().unwrap();
        for number in 1..4 {
            attempt(|| writer.modify(|_| ()));
            attempt(|| writer.update(Probe::new(number)));
            assert_eq!(writer.get().number(), number);
        }
    });
}

#[test]
fn large_and_over_aligned_values_need_little_stack() {
    #[derive(Clone)]
    #[repr(align(4096))]
    struct Large([u8; 64 << 10]);
    let test = || {
        on_both(
            || Large([0; 64 << 10]),
            |modify, reader| {
                for count in 1..10 {
                    (0..3).for_each(|_| modify(&|large| large.0[9] += 1));
                    let view = reader.scan();
                    let address = std::hint::black_box(view[0].0.as_ptr().addr());
                    assert_eq!((view[0].0[9], address % 4096), (3 * count, 0));
                }
            },
        );
    };
    let thread = std::thread::Builder::new().stack_size(640 << 10);
    thread.spawn(test).unwrap().join().unwrap();
}
