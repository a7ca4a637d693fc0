//! Protocols that panic, never decide or break the rules, and options that are refused.

use std::panic::catch_unwind;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use stallfree_sim::protocols::{ConcurrentSetAgreement, ResilientSetAgreement, SetAgreement};
use stallfree_sim::{Action, Ending, Error, MAX_SET_OBJECTS, Model, Options, Protocol, Scheduler};
use stallfree_test_support::at_two_depths;

use crate::Counter;
use crate::erased::run;
use crate::support::recorded;

const SCHEDULERS: [Scheduler; 3] = [Scheduler::Os, Scheduler::Seeded, Scheduler::RoundRobin];

const WITH_SET_OBJECTS: [Model; 5] = [
    Model::Threads,
    Model::KConcurrent,
    Model::Rk,
    Model::RkGate,
    Model::Tower,
];

/// Declares no needs, whatever it does.
#[derive(Clone, Debug)]
enum Rogue {
    WritesForEver,
    /// After this many snapshots.
    Panics(u8),
    /// Proposes to an object this many times, and stops.
    Proposes {
        object: usize,
        times: u8,
    },
    /// Writes a number that changes each time it is asked, and stops.
    Fickle(Arc<AtomicU64>),
    Stops,
}

impl Protocol for Rogue {
    type Value = u64;
    type Output = ();

    fn action(&self) -> Action<u64, ()> {
        match self {
            Self::WritesForEver | Self::Panics(_) => Action::Write(0),
            Self::Proposes { times: 0, .. } | Self::Stops => Action::Decide(()),
            &Self::Proposes { object, .. } => Action::Propose { object, value: 0 },
            Self::Fickle(asked) => Action::Write(asked.fetch_add(1, Relaxed)),
        }
    }

    fn on_snapshot(&mut self, _: &[Option<u64>]) {
        match self {
            Self::Panics(0) => panic!("the protocol's own panic"),
            Self::Panics(left) => *left -= 1,
            Self::Fickle(_) => *self = Self::Stops,
            _ => {}
        }
    }

    fn on_agreement(&mut self, _: u64) {
        if let Self::Proposes { times, .. } = self {
            *times -= 1;
        }
    }
}

fn every_model_and_scheduler(n: usize, k: usize) -> impl Iterator<Item = Options> {
    Model::ALL.iter().flat_map(move |&model| {
        SCHEDULERS.map(|scheduler| Options::new(model, n, k).with_scheduler(scheduler))
    })
}

#[track_caller]
fn assert_panic_reaches_the_caller(options: Options, process: fn(usize) -> Rogue) {
    // With no budget, a thread that the panic did not stop would hang the test.
    let options = options.with_budget(u64::MAX);
    let panic = catch_unwind(|| run(&options, process).map(drop)).unwrap_err();
    assert_eq!(
        panic.downcast_ref(),
        Some(&"the protocol's own panic"),
        "{options:?}"
    );
}

#[test]
fn a_panic_reaches_the_caller_from_every_model() {
    for options in every_model_and_scheduler(4, 2) {
        assert_panic_reaches_the_caller(options.clone(), |_| Rogue::Panics(3));
        // The others may be waiting for the thread that panics to freeze.
        assert_panic_reaches_the_caller(options.with_stalled(1), |_| Rogue::Panics(0));
    }
}

#[test]
fn a_panic_stops_threads_that_would_run_for_ever() {
    // The models that are fair to the one process that panics.
    for model in [Model::Threads, Model::KConcurrent, Model::Bg] {
        assert_panic_reaches_the_caller(Options::new(model, 3, 3), |process| match process {
            1 => Rogue::Panics(3),
            _ => Rogue::WritesForEver,
        });
    }
}

#[test]
fn a_protocol_that_never_decides_ends_at_the_budget() {
    for options in every_model_and_scheduler(4, 2) {
        let report = run(&options.with_budget(2000), |_| Rogue::WritesForEver).unwrap();
        assert_eq!(report.ending(), Ending::OutOfSteps);
        assert!((2000..2600).contains(&report.cost().steps), "{report:?}");
        let message = report.check_run().unwrap_err().to_string();
        assert!(
            message.contains("budget of 2000 steps ran out"),
            "{message}"
        );
    }
}

fn the_history_of_a_run_that_was_cut_short_is_still_right(gap: usize) {
    for &model in Model::ALL {
        for budget in (1..400).step_by(gap) {
            let options = recorded(model, 4, 2, budget).with_budget(budget);
            let report = run(&options, |_| Counter::new(1000)).unwrap();
            let message = report.check_run().unwrap_err().to_string();
            assert!(message.starts_with("the budget"), "{message}\n{report:?}");
        }
    }
}

#[test]
#[ignore = "deep"]
fn an_endless_history_ends_at_its_limit() {
    let options = recorded(Model::Threads, 64, 1, 0).with_budget(u64::MAX);
    let report = run(&options, |_| Rogue::WritesForEver).unwrap();
    assert_eq!(report.ending(), Ending::HistoryFull);
}

#[test]
fn a_protocol_that_is_not_deterministic_is_found_out() {
    for &model in Model::ALL {
        let report = run(&recorded(model, 3, 2, 0), |_| Rogue::Fickle(Arc::default())).unwrap();
        let message = report.check_run().unwrap_err().to_string();
        assert!(
            message.contains("deterministic") || message.contains("forks"),
            "{model}: {message}"
        );
    }
}

#[test]
fn misuse_of_a_k_set_object_is_an_error() {
    for options in every_model_and_scheduler(3, 2) {
        let propose = |object, times| run(&options, |_| Rogue::Proposes { object, times });
        if WITH_SET_OBJECTS.contains(&options.model()) {
            assert!(matches!(
                propose(5, 2),
                Err(Error::RepeatedProposal { object: 5, .. })
            ));
            assert!(matches!(
                propose(MAX_SET_OBJECTS, 1),
                Err(Error::NoSuchObject { .. })
            ));
        } else {
            assert!(matches!(propose(0, 1), Err(Error::Unsupported { .. })));
        }
    }
}

#[test]
fn the_last_k_set_object_can_be_used() {
    for model in WITH_SET_OBJECTS {
        let report = run(&recorded(model, 3, 2, 0), |_| Rogue::Proposes {
            object: MAX_SET_OBJECTS - 1,
            times: 1,
        });
        report.unwrap().check_run().unwrap();
    }
}

#[test]
fn a_model_accepts_exactly_the_protocols_whose_needs_it_meets() {
    fn accepting<P: Protocol>(protocol: &P, reason: &str) -> Vec<Model> {
        let accepts = |&model: &Model| match run(&recorded(model, 4, 2, 0), |_| protocol.clone()) {
            Ok(_) => true,
            Err(error) => {
                assert!(error.to_string().contains(reason), "{error}");
                false
            }
        };
        Model::ALL.iter().copied().filter(accepts).collect()
    }
    assert_eq!(
        accepting(&SetAgreement::new(0), "only reads and writes"),
        WITH_SET_OBJECTS
    );
    assert_eq!(
        accepting(&ConcurrentSetAgreement::new(2, 0), "only in 2-concurrent"),
        [
            Model::KConcurrent,
            Model::KMachines,
            Model::KSetToKConcurrent
        ]
    );
    assert_eq!(
        accepting(&ResilientSetAgreement::new(4, 1, 0), "waits for 3"),
        [Model::Threads, Model::Bg, Model::ExtendedBg]
    );
}

#[test]
fn sizes_out_of_range_are_refused_before_any_process_is_made() {
    for &model in Model::ALL {
        for (n, k, cause) in [
            (0, 0, "n must be from 1 to 64"),
            (65, 1, "n must be from 1 to 64"),
            (usize::MAX, usize::MAX, "n must be from 1 to 64"),
            (3, 0, "k must be from 1 to n = 3"),
            (3, 4, "k must be from 1 to n = 3"),
        ] {
            let error = run::<Rogue>(&Options::new(model, n, k), |_| unreachable!()).unwrap_err();
            assert!(error.to_string().contains(cause), "{error}");
        }
        assert_eq!(model.to_string().parse::<Model>().unwrap(), model);
    }
}

// The argument is the gap between budgets.
at_two_depths! {
    the_history_of_a_run_that_was_cut_short_is_still_right: 53, 13;
}
