//! Protocols whose `Eq` or `Hash` is written by hand, and leaves something out.

use std::hash::{Hash, Hasher};

use stallfree_sim::explore::{Exploration, Failure};
use stallfree_sim::{Action, Error, Model, Options, Protocol, Task, Violation, explore};

const WRITES: usize = 3;

/// Writes three times, and decides its id plus the number of others in its first snapshot.
#[derive(Clone)]
struct Counter {
    process: usize,
    writes: usize,
    others: usize,
    /// What `Eq` compares. All states have one hash.
    identity: fn(&Self) -> [usize; 3],
}

impl PartialEq for Counter {
    fn eq(&self, other: &Self) -> bool {
        (self.identity)(self) == (self.identity)(other)
    }
}

impl Eq for Counter {}

impl Hash for Counter {
    fn hash<H: Hasher>(&self, _: &mut H) {}
}

impl Protocol for Counter {
    type Value = ();
    type Output = usize;

    fn action(&self) -> Action<(), usize> {
        match self.writes {
            WRITES => Action::Decide(self.process + self.others),
            _ => Action::Write(()),
        }
    }

    fn on_snapshot(&mut self, view: &[Option<()>]) {
        if self.writes == 0 {
            self.others = view.iter().flatten().count() - 1;
        }
        self.writes += 1;
    }
}

impl Task for Counter {
    /// Only a run in which process 1 sees process 0 at once fails.
    fn check(_: &[Option<Self>], outputs: &[Option<usize>], _: &Options) -> Result<(), Violation> {
        match outputs[1] {
            Some(2) => Err(Violation::new("too high")),
            _ => Ok(()),
        }
    }
}

fn search(
    model: Model,
    identity: fn(&Counter) -> [usize; 3],
) -> Result<Exploration<Counter>, Error> {
    explore(&Options::new(model, 2, 2), |process| Counter {
        process,
        writes: 0,
        others: 0,
        identity,
    })
}

#[test]
fn one_hash_for_all_states_loses_none_and_eq_may_leave_out_what_never_changes() {
    for model in [Model::Threads, Model::Rk] {
        let whole = search(model, |it| [it.process, it.writes, it.others]).unwrap();
        let partial = search(model, |it| [0, it.writes, it.others]).unwrap();
        assert_eq!(whole.states(), partial.states());
        assert_eq!(partial.counterexample().unwrap().failure(), Failure::Safety);
    }
}

#[test]
fn a_field_that_eq_forgets_gives_an_error_or_the_true_verdict() {
    // The first hides the wrong output. The second makes the writes look like an endless loop.
    let identities: [fn(&Counter) -> _; 2] = [
        |it| [it.process, it.writes, 0],
        |it| [it.process, 0, it.others],
    ];
    for identity in identities {
        for model in [Model::Threads, Model::Rk] {
            match search(model, identity) {
                Ok(found) => assert_eq!(found.counterexample().unwrap().failure(), Failure::Safety),
                Err(error) => assert!(error.to_string().contains("must act alike"), "{error}"),
            }
        }
    }
}
