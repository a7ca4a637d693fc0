//! The limit on kept rounds, which is small in this build.

use crate::{Action, Ending, Model, Options, Protocol, Scheduler, run};

#[derive(Clone)]
struct Endless;

impl Protocol for Endless {
    type Value = ();
    type Output = ();

    fn action(&self) -> Action<(), ()> {
        Action::Write(())
    }

    fn on_snapshot(&mut self, _: &[Option<()>]) {}
}

#[test]
fn only_a_frozen_thread_makes_the_kept_rounds_reach_their_limit() {
    use Model::{KMachines, KSetToKConcurrent, RkGate, Tower};
    for model in [KMachines, KSetToKConcurrent, RkGate, Tower] {
        for (stalled, ending) in [(0, Ending::OutOfSteps), (1, Ending::BacklogFull)] {
            let options = Options::new(model, 3, 2)
                .with_scheduler(Scheduler::Seeded)
                .with_stalled(stalled)
                .with_budget(50_000);
            let report = run(&options, |_| Endless).unwrap();
            assert_eq!(report.ending(), ending, "{model}");
            assert!(report.check_run().is_err());
        }
    }
}
