//! A protocol with a few states, whose steps and task are drawn from a seed.

use std::hash::{DefaultHasher, Hash, Hasher};

use stallfree_sim::{Action, Options, Protocol, Task, Violation};

const PROPOSING: u8 = 2;
const DECIDED: u8 = 4;

/// It writes at places 0, 1 and 3, and can go round among them. It proposes at most once.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Automaton {
    seed: u64,
    process: usize,
    place: u8,
}

fn draw(below: u64, from: impl Hash) -> u8 {
    let mut hasher = DefaultHasher::new();
    from.hash(&mut hasher);
    (hasher.finish() % below) as u8
}

impl Automaton {
    pub(crate) fn new(seed: u64, process: usize) -> Self {
        let place = [0, 0, 0, 1, PROPOSING, 3, 3, DECIDED][usize::from(draw(8, (seed, process)))];
        Self {
            seed,
            process,
            place,
        }
    }
}

impl Protocol for Automaton {
    type Value = u8;
    type Output = u8;

    fn action(&self) -> Action<u8, u8> {
        let value = draw(3, self);
        match self.place {
            PROPOSING => Action::Propose { object: 0, value },
            DECIDED.. => Action::Decide(self.place),
            _ => Action::Write(value),
        }
    }

    /// It mostly goes back or stays only while some process has not written.
    fn on_snapshot(&mut self, view: &[Option<u8>]) {
        let missing = view.iter().filter(|slot| slot.is_none()).count();
        let waits = missing > usize::from(draw(3, (*self, "patience")));
        let way = draw(12, (*self, view));
        self.place = match self.place {
            3 if waits || way == 0 => 3,
            3 => DECIDED + way % 2,
            _ if waits || way == 0 => way % 2,
            _ => PROPOSING + way % 4,
        };
    }

    fn on_agreement(&mut self, decided: u8) {
        self.place = 3 + decided;
    }
}

impl Task for Automaton {
    fn check(
        inputs: &[Option<Self>],
        outputs: &[Option<u8>],
        _: &Options,
    ) -> Result<(), Violation> {
        match draw(60, (inputs, outputs)) {
            0 => Err(Violation::new("unlucky")),
            _ => Ok(()),
        }
    }
}
