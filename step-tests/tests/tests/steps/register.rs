//! The register. The hook sees each access as one step, so this checks only the wrapper.

use stallfree::Register;
use stallfree_stress::check;
use stallfree_stress::history::RegisterOperation::{Read, Write};
use stallfree_test_support::outside;

use crate::harness::{freeze_at_every_step, holds, record, shuffle, starve, threads};

fn scenario() {
    let register = Register::new(0);
    let history = threads(3, |thread| {
        [1, 2].map(|turn| {
            let value = 10 * thread as u64 + turn;
            let write = record("write", 1, || {
                register.write(value);
                Write(value)
            });
            [write, record("read", 1, || Read(*register.read()))]
        })
    })
    .concat();
    holds(check::register(&history));
    assert!(outside::register_is_linearizable(&history));
}

#[test]
fn frozen_starved_and_shuffled() {
    freeze_at_every_step(8, scenario);
    starve(4, scenario);
    shuffle(200, scenario);
}
