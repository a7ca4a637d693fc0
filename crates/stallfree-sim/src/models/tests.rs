//! The limit on kept rounds, which is small in this build.

use crate::{Action, Ending, Model, Options, Protocol, Scheduler, run};

/// Takes these actions, and stops.
#[derive(Clone)]
pub(super) struct Script(pub(super) &'static [Action<u8, ()>]);

impl Protocol for Script {
    type Value = u8;
    type Output = ();

    fn action(&self) -> Action<u8, ()> {
        self.0.first().cloned().unwrap_or(Action::Decide(()))
    }

    fn on_snapshot(&mut self, _: &[Option<u8>]) {
        self.0 = &self.0[1..];
    }

    fn on_agreement(&mut self, _: u8) {
        self.0 = &self.0[1..];
    }
}

static WRITES: [Action<u8, ()>; 50_000] = [const { Action::Write(0) }; _];

fn assert_only_a_frozen_thread_fills_the_backlog(model: Model) {
    let ending = |stalled, seed| {
        let options = Options::new(model, 3, 2)
            .with_scheduler(Scheduler::Seeded)
            .with_seed(seed)
            .with_stalled(stalled)
            .with_budget(WRITES.len() as u64);
        let report = run(&options, |_| Script(&WRITES)).unwrap();
        assert!(report.check_run().is_err());
        report.ending()
    };
    assert_eq!(ending(0, 0), Ending::OutOfSteps, "{model}");
    // A thread may freeze too late for that.
    assert!(
        (0..5).any(|seed| ending(1, seed) == Ending::BacklogFull),
        "{model}"
    );
}

#[test]
fn only_a_frozen_thread_makes_the_kept_rounds_reach_their_limit() {
    assert_only_a_frozen_thread_fills_the_backlog(Model::KMachines);
}

#[test]
#[ignore = "deep"]
fn so_it_is_in_the_other_models_that_keep_rounds() {
    use Model::{KSetToKConcurrent, RkGate, Tower};
    for model in [KSetToKConcurrent, RkGate, Tower] {
        assert_only_a_frozen_thread_fills_the_backlog(model);
    }
}
