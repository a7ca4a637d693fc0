//! Work is linear in the length of a run, and memory is flat. Both are counted, not timed.

use allocation_counter::{AllocationInfo, measure};
use stallfree_sim::{Ending, Model, Options, Scheduler, run};
use stallfree_test_support::at_two_depths;

use crate::Counter;

/// The steps of a run in which nobody lags, and what it allocated.
fn usage(options: &Options, snapshots: u64) -> (u64, AllocationInfo) {
    let options = options.clone().with_scheduler(Scheduler::RoundRobin);
    let mut steps = 0;
    let allocations = measure(|| {
        let report = run(&options, |_| Counter::new(snapshots)).unwrap();
        report.check_run().unwrap();
        steps = report.cost().steps;
    });
    (steps, allocations)
}

fn ten_times_the_operations_take_ten_times_the_work_and_no_more_memory(length: u64) {
    for &model in Model::ALL {
        let options = Options::new(model, 3, 2);
        let (short_steps, short) = usage(&options, length);
        let (long_steps, long) = usage(&options, 10 * length);
        assert!(long_steps <= 12 * short_steps, "{model}");
        assert!(long.bytes_total <= 12 * short.bytes_total, "{model}");
        assert!(
            long.bytes_max <= short.bytes_max,
            "{model}: {short:?}, then {long:?}"
        );
        assert_eq!(long.bytes_current, 0, "{model} leaks");
    }
}

#[test]
fn the_measure_sees_what_a_history_or_a_frozen_thread_keeps() {
    let grows = |options: Options| {
        let [short, long] = [50, 500].map(|length| usage(&options, length).1.bytes_max);
        long > 5 * short
    };
    let options = Options::new(Model::KMachines, 3, 2);
    assert!(grows(options.clone().with_history(true)));
    // A thread that freezes near the end keeps little.
    assert!((0..5).any(|seed| grows(options.clone().with_stalled(1).with_seed(seed))));
}

#[test]
#[ignore = "deep"]
fn memory_stays_flat_while_threads_run_at_uneven_rates() {
    for &model in Model::ALL {
        let peak = |steps| {
            let options = Options::new(model, 3, 2)
                .with_scheduler(Scheduler::Seeded)
                .with_budget(steps);
            let endless = || run(&options, |_| Counter::new(u64::MAX)).unwrap();
            measure(|| assert_eq!(endless().ending(), Ending::OutOfSteps)).bytes_max
        };
        let (short, long) = (peak(30_000), peak(300_000));
        assert!(2 * long <= 3 * short, "{model}: {short}, then {long}");
    }
}

at_two_depths! {
    ten_times_the_operations_take_ten_times_the_work_and_no_more_memory: 10, 100;
}
