//! Algorithm 2 as it is printed, and the check of recorded rounds on outputs that are wrong.

use stallfree_topology::{Contention, Facet, Rk};

use super::*;
use crate::models::tests::Script;
use crate::protocols::SetAgreement;
use crate::runner::execute;
use crate::{Action, Ending, Report};

fn following(rk: &Rk, facets: &[&str]) -> Options {
    let schedule = Schedule::new(rk, facets.iter().map(|facet| facet.parse().unwrap())).unwrap();
    Options::new(Model::Rk, rk.processes(), rk.k())
        .with_schedule(schedule)
        .with_budget(10_000)
}

fn run_as_printed<P: Protocol>(inputs: Vec<P>, options: &Options) -> Report<P> {
    let as_printed = |inputs: &[P], options: &Options| {
        let mut processes = threads(inputs, options)?;
        for process in &mut processes {
            process.simulation.as_printed = true;
        }
        Ok(processes)
    };
    execute(as_printed, inputs, options).unwrap()
}

#[test]
fn as_printed_same_carrier_decides_three_values_from_a_2_set_object() {
    let (a, b) = ("2|3|1|0 / 1|3|0,2", "0,1|3|2 / 0|3|2|1");
    let rk = Rk::new(4, 2)
        .unwrap()
        .with_contention(Contention::SameCarrier);
    let options = following(&rk, &[a, b, b, a, a, b, b, b]);
    let report = run_as_printed((0..4).map(SetAgreement::new).collect(), &options);
    assert_eq!(report.outputs(), [0, 1, 3, 3].map(Some));
    assert!(report.check().is_err());
}

#[test]
fn as_printed_a_decided_leader_blocks_an_object_for_ever() {
    let options = following(&Rk::new(2, 1).unwrap(), &["0|1 / 0|1"]);
    let inputs = vec![
        Script(&[Action::Write(0)]),
        Script(&[
            Action::Write(1),
            Action::Propose {
                object: 0,
                value: 1,
            },
        ]),
    ];
    let printed = run_as_printed(inputs.clone(), &options);
    assert_eq!(printed.ending(), Ending::OutOfSteps);
    assert!(printed.cost().rounds > 1000);
    assert_eq!(
        printed.cost().operations,
        2,
        "both writes, and never the proposal"
    );

    let repaired = execute(threads, inputs, &options).unwrap();
    repaired.check_run().unwrap();
    assert_eq!(repaired.cost().rounds, 3);
}

#[test]
fn recorded_rounds_outside_rk_are_a_violation() {
    let options = Options::new(Model::RkGate, 2, 1).with_history(true);
    let verdict = |facet: &str, rounds_entered: [u64; 2]| {
        let facet: Facet = facet.parse().unwrap();
        let log = |process: usize| {
            let mut log = Log::<Script>::new(&options);
            log.rounds = rounds_entered[process];
            log.vertices.extend((process == 0).then(|| facet.vertex(0)));
            log
        };
        let inputs = vec![Script(&[]); 2];
        let report = Report::new(&options, inputs, vec![log(0), log(1)], 0);
        (
            report.schedule().is_some(),
            report.check_run().unwrap_err().to_string(),
        )
    };
    assert!(verdict("1|0 / 1|0", [1, 1]).0);
    for (facet, entered, cause) in [
        ("0,1 / 0,1", [1, 1], "outside R_1"),
        ("1|0 / 1|0", [1, 0], "does not participate"),
    ] {
        let (has_schedule, violation) = verdict(facet, entered);
        assert!(!has_schedule && violation.contains(cause), "{violation}");
    }
}
