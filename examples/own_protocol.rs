//! A protocol of your own, written once and run in every model.
//!
//! Approximate agreement: sensors that read between 0 and 100 settle on values within 0.1 of each
//! other, while threads are frozen. Exact agreement is impossible with reads and writes alone.

#![forbid(unsafe_code)]

use stallfree_sim::{Action, Model, Options, Protocol, Task, Violation, run};

const READINGS: [f64; 4] = [100.0, 0.0, 62.5, 20.0];
const TOLERANCE: f64 = 0.1;
/// Each round halves the spread, and 100 / 2¹⁰ is within the tolerance.
const ROUNDS: u32 = 10;

#[derive(Clone, Copy, Debug, PartialEq)]
struct Estimate {
    round: u32,
    value: f64,
}

fn bounds(values: impl Iterator<Item = f64>) -> (f64, f64) {
    let widen = |(low, high): (f64, f64), value| (low.min(value), high.max(value));
    values.fold((f64::INFINITY, f64::NEG_INFINITY), widen)
}

impl Protocol for Estimate {
    type Value = Self;
    type Output = f64;

    fn action(&self) -> Action<Self, f64> {
        match self.round {
            ROUNDS => Action::Decide(self.value),
            _ => Action::Write(*self),
        }
    }

    /// Takes the midpoint of the latest round. All who do so see the first value of that round.
    fn on_snapshot(&mut self, view: &[Option<Self>]) {
        let seen = view.iter().flatten();
        let round = seen.clone().map(|other| other.round).fold(0, u32::max);
        let latest = seen.filter(|other| other.round == round);
        let (low, high) = bounds(latest.map(|other| other.value));
        (self.round, self.value) = (round + 1, low.midpoint(high));
    }
}

impl Task for Estimate {
    fn check(
        inputs: &[Option<Self>],
        outputs: &[Option<f64>],
        _: &Options,
    ) -> Result<(), Violation> {
        let (least, greatest) = bounds(inputs.iter().flatten().map(|input| input.value));
        let (low, high) = bounds(outputs.iter().flatten().copied());
        if least <= low && high <= greatest && high - low <= TOLERANCE {
            Ok(())
        } else {
            Err(Violation::new(format!("outputs from {low} to {high}")))
        }
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    for &model in Model::ALL {
        let options = Options::new(model, READINGS.len(), 3)
            .with_stalled(1)
            .with_history(true);
        let report = run(&options, |process| Estimate {
            round: 0,
            value: READINGS[process],
        })?;
        report.check()?;
        println!("{model:22}{:.2?}", report.outputs());
    }
    Ok(())
}
