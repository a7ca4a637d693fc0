//! A plausible protocol that is wrong, its shortest failure, and its repair.
//!
//! Commit-adopt: each replica proposes a value, and either commits one or adopts one for a later
//! attempt. If anyone commits a value, everyone must come away with that value.
//!
//! Set the environment variable `SVG` to a file name to have the failure drawn there.

#![forbid(unsafe_code)]

use stallfree_sim::{Action, Model, Options, Protocol, Task, Violation, explore};

const PROPOSALS: [&str; 3] = ["red", "blue", "blue"];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Slot {
    Proposed(&'static str),
    /// Its writer saw no other value.
    Unopposed(&'static str),
    Opposed(&'static str),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Outcome {
    Commit(&'static str),
    Adopt(&'static str),
}

impl Slot {
    fn value(self) -> &'static str {
        let (Self::Proposed(value) | Self::Unopposed(value) | Self::Opposed(value)) = self;
        value
    }
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Replica {
    repaired: bool,
    slot: Slot,
    outcome: Option<Outcome>,
}

impl Protocol for Replica {
    type Value = Slot;
    type Output = Outcome;

    fn action(&self) -> Action<Slot, Outcome> {
        self.outcome
            .map_or(Action::Write(self.slot), Action::Decide)
    }

    fn on_snapshot(&mut self, view: &[Option<Slot>]) {
        let (own, mut seen) = (self.slot.value(), view.iter().flatten());
        let unanimous = seen.clone().all(|slot| slot.value() == own);
        match self.slot {
            // The bug. Why write again if nobody disagrees? Because a latecomer cannot tell this
            // replica from one that has yet to look.
            Slot::Proposed(_) if unanimous && !self.repaired => {
                self.outcome = Some(Outcome::Commit(own));
            }
            Slot::Proposed(_) if unanimous => self.slot = Slot::Unopposed(own),
            Slot::Proposed(_) => self.slot = Slot::Opposed(own),
            Slot::Unopposed(_) if unanimous => self.outcome = Some(Outcome::Commit(own)),
            Slot::Unopposed(_) | Slot::Opposed(_) => {
                let unopposed = seen.find(|slot| matches!(slot, Slot::Unopposed(_)));
                self.outcome = Some(Outcome::Adopt(unopposed.map_or(own, |slot| slot.value())));
            }
        }
    }
}

impl Task for Replica {
    fn check(
        inputs: &[Option<Self>],
        outputs: &[Option<Outcome>],
        _: &Options,
    ) -> Result<(), Violation> {
        let proposed = || inputs.iter().flatten().map(|input| input.slot.value());
        for &outcome in outputs.iter().flatten() {
            let (Outcome::Commit(value) | Outcome::Adopt(value)) = outcome;
            let clashes = |other| matches!(other, Outcome::Commit(other) if other != value);
            let cause = if !proposed().any(|it| it == value) {
                "nobody proposed it"
            } else if outputs.iter().flatten().copied().any(clashes) {
                "another value was committed"
            } else if outcome == Outcome::Adopt(value) && proposed().all(|it| it == value) {
                "nobody disagreed"
            } else {
                continue;
            };
            return Err(Violation::new(format!("{outcome:?}, although {cause}")));
        }
        Ok(())
    }
}

fn replica(process: usize, repaired: bool) -> Replica {
    Replica {
        repaired,
        slot: Slot::Proposed(PROPOSALS[process]),
        outcome: None,
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let options = Options::new(Model::Threads, PROPOSALS.len(), 1).with_stalled(2);

    let found = explore(&options, |process| replica(process, false))?;
    let failure = found.counterexample().ok_or("the bug was not found")?;
    println!("With the shortcut: {}\n{failure}\n", failure.violation());
    assert_eq!(failure.len(), 6);
    if let Some(path) = std::env::var_os("SVG") {
        std::fs::write(path, failure.svg())?;
    }

    let found = explore(&options, |process| replica(process, true))?;
    found.check()?;
    println!(
        "Without it: valid in all {} states, with {} outcomes and at most {} steps for a replica.",
        found.states(),
        found.outcomes(),
        found.most_steps().ok_or("a replica can be kept waiting")?
    );

    // The code that was searched is the code that runs on threads.
    stallfree_sim::run(&options, |process| replica(process, true))?.check()?;
    Ok(())
}
