//! `explore` beside Stateright on the same protocols. Every search must give the same verdict, with
//! the same number of states or a counterexample of the same length.
//!
//! The filter `agreement` only compares small cases, and takes a moment in any build. The filter
//! `speed` only times large ones, and prints tables for `docs/benchmarks.md`.

#![forbid(unsafe_code)]

mod cases;
mod peer;

use std::{env, io};

use stallfree_benches::{
    Spread, Table, figure, in_fresh_process, machine, serve_if_fresh, unfit_build,
};

use crate::cases::{Checker, Measurement, Verdict};

const REPEATS: usize = 3;

const CHECKERS: [(Checker, &str); 4] = [
    (Checker::Stallfree, "stallfree, 1 thread"),
    (
        Checker::BreadthFirst(1),
        "Stateright breadth first, 1 thread",
    ),
    (Checker::DepthFirst(1), "Stateright depth first, 1 thread"),
    (
        Checker::BreadthFirst(2),
        "Stateright breadth first, 2 threads",
    ),
];

fn agreement() -> String {
    let mut table = Table::new(["protocol", "both find"]);
    let mut failures = 0;
    for case in cases::small() {
        let [ours, theirs] = [Checker::Stallfree, Checker::BreadthFirst(1)].map(&case.measure);
        assert_eq!(ours.verdict, theirs.verdict, "{}", case.name);
        failures += usize::from(matches!(ours.verdict, Verdict::Unsafe { .. }));
        table.row([case.name, describe(ours.verdict)]);
    }
    assert!(failures > 0, "no case shows that a failure is found");
    table.section("Agreement with Stateright", "On safety, with no crash.")
}

fn describe(verdict: Verdict) -> String {
    match verdict {
        Verdict::Safe { states } => format!("safe, {states} states"),
        Verdict::Unsafe { steps } => format!("unsafe, {steps} steps"),
    }
}

fn speed() -> io::Result<String> {
    let mut sections = String::new();
    for (index, case) in cases::large().into_iter().enumerate() {
        let mut samples: [Vec<Measurement>; CHECKERS.len()] = Default::default();
        for _ in 0..REPEATS {
            for (samples, (checker, _)) in samples.iter_mut().zip(CHECKERS) {
                samples.push(in_fresh_process(&(index, checker))?);
            }
        }
        let verdict = samples[0][0].verdict;
        assert!(samples.iter().flatten().all(|it| it.verdict == verdict));
        let Verdict::Safe { states } = verdict else {
            panic!("{} is wrong", case.name)
        };
        let seconds = |samples: &[Measurement]| samples.iter().map(|it| it.seconds).collect();
        let ours: Vec<f64> = seconds(&samples[0]);
        let mut table = Table::new([
            "checker",
            "million states/s",
            "stallfree's lead",
            "bytes a state",
        ]);
        for (samples, (_, name)) in samples.iter().zip(CHECKERS) {
            let rate = Spread::of(samples.iter().map(|it| states as f64 / it.seconds / 1e6));
            let bytes = Spread::of(
                samples
                    .iter()
                    .filter_map(|it| Some(it.bytes? / states as f64)),
            );
            let [rate, bytes] =
                [rate, bytes].map(|it| it.map_or("?".into(), |it| figure(it.value)));
            let lead = Spread::of_ratios(&seconds(samples), &ours).map(|it| it.with_unit("×"));
            table.row([name.to_owned(), rate, lead.unwrap_or_default(), bytes]);
        }
        let note = format!("{states} states; medians of {REPEATS} ({}).", machine());
        sections += &table.section(&case.name, &note);
    }
    Ok(sections)
}

fn main() -> io::Result<()> {
    serve_if_fresh(|(index, checker): (usize, Checker)| (cases::large()[index].measure)(checker));
    let filter = env::args().skip(1).find(|it| !it.starts_with('-'));
    let wanted = |part: &str| filter.as_ref().is_none_or(|filter| part.contains(filter));
    if wanted("agreement") {
        print!("{}", agreement());
    }
    if wanted("speed") {
        match unfit_build() {
            Some(reason) => eprintln!("no figures: {reason}"),
            None => print!("{}", speed()?),
        }
    }
    Ok(())
}
