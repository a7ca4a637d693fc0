//! The harness must be able to fail: each kind of schedule catches an object with its kind of fault.

use stallfree::Register;
use stallfree_stress::history::SnapshotOperation::{Scan, Update};

use crate::gate::visits;
use crate::harness::{Scenario, freeze_at_every_step, record, repeat, shuffle, starve, threads};
use crate::snapshot::assert_linearizable;

type Registers = [Register<u64>; 2];

fn collect(registers: &Registers) -> Vec<u64> {
    registers.iter().map(|register| *register.read()).collect()
}

/// Linearizable and lock-free, but not wait-free.
fn double_collect(registers: &Registers) -> Vec<u64> {
    loop {
        let view = collect(registers);
        if view == collect(registers) {
            return view;
        }
    }
}

fn snapshot_by(scan: fn(&Registers) -> Vec<u64>) -> impl Scenario {
    move || {
        let registers = Registers::default();
        let history = threads(3, |slot| {
            let turn = |turn| match registers.get(slot) {
                Some(register) => record("update", 1, || {
                    let version = turn + 1;
                    register.write(version);
                    Update { slot, version }
                }),
                None => record("scan", 100, || Scan(scan(&registers))),
            };
            Vec::from_iter(repeat(3).map(turn))
        });
        assert_linearizable(2, history);
    }
}

#[test]
#[should_panic = "exceeded max_steps"]
fn freezing_catches_a_lock() {
    freeze_at_every_step(1, visits(2, 1));
}

#[test]
#[should_panic = "a scan"]
fn freezing_catches_a_single_collect() {
    freeze_at_every_step(8, snapshot_by(collect));
}

#[test]
#[should_panic = "a scan"]
fn shuffling_catches_a_single_collect() {
    shuffle(200, snapshot_by(collect));
}

#[test]
fn freezing_passes_a_scan_that_is_only_lock_free() {
    freeze_at_every_step(8, snapshot_by(double_collect));
}

#[test]
#[should_panic = "scan is past its bound"]
fn starving_catches_a_scan_that_is_only_lock_free() {
    starve(1, snapshot_by(double_collect));
}
