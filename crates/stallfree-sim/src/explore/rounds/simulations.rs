//! Algorithm 2, on states that the search knows only by their ids.

use std::hash::Hash;

use crate::Task;
use crate::algorithms::rk::simulation::{Heard, Simulation};
use crate::explore::judge::Judge;
use crate::explore::player::Narrator;
use crate::explore::system::{Fault, UNDECIDED, guarded};
use crate::explore::table::{Id, Interned, Memo, bytes_of, make_room};

/// A protocol under Algorithm 2, with its type erased.
///
/// A `state` has an id for each process that takes rounds. The others have [`UNDECIDED`] or more.
pub(super) trait Simulations {
    /// A process that has started its first operation.
    fn first(&mut self, process: usize) -> Result<Id, Fault>;

    /// What `process` becomes in a round that starts from `state`.
    fn hear(&mut self, state: &[Id], process: usize, heard: Heard) -> Result<Id, Fault>;

    /// Turns `state` into the one that stands for all that differ from it only by their age.
    fn rebase(&mut self, state: &mut [Id]);

    /// The id of its output, or [`UNDECIDED`].
    fn standing(&self, simulation: Id) -> Id;

    fn bytes(&self) -> usize;
}

pub(super) struct Table<'a, P: Task> {
    judge: &'a Judge<'a, P>,
    simulations: Interned<Simulation<P>>,
    standings: Vec<Id>,
    /// From the least counts and a simulation, to that simulation with those counts subtracted.
    rebased: Memo,
    /// For each process, the count that every undecided process knows it to have reached.
    least_counts: Vec<u64>,
    key: Vec<Id>,
}

impl<'a, P: Task<Value: Eq + Hash, Output: Eq + Hash> + Eq + Hash> Table<'a, P> {
    pub(super) fn new(judge: &'a Judge<'a, P>) -> Self {
        let n = judge.inputs.len();
        Self {
            judge,
            simulations: Interned::default(),
            standings: Vec::new(),
            rebased: Memo::new(n + 1),
            least_counts: vec![0; n],
            key: vec![0; n + 1],
        }
    }

    /// Numbers what `make` gives. A new one is made twice, to see that it is no accident.
    fn reach(&mut self, make: &dyn Fn(&Self) -> Result<Simulation<P>, Fault>) -> Result<Id, Fault> {
        guarded(|| {
            let (id, is_new) = self.simulations.insert(make(self)?);
            if is_new {
                make_room(&mut self.standings, 1);
                self.standings.push(UNDECIDED);
                if let Some(output) = self.simulations[id].output() {
                    self.standings[id as usize] =
                        self.judge.outputs.borrow_mut().insert(output.clone()).0;
                }
                if make(self)? != self.simulations[id] {
                    return Err(Fault);
                }
            }
            Ok(id)
        })
    }
}

impl<P: Task<Value: Eq + Hash, Output: Eq + Hash> + Eq + Hash> Simulations for Table<'_, P> {
    fn first(&mut self, process: usize) -> Result<Id, Fault> {
        self.reach(&|table| {
            let (options, inputs) = (table.judge.options, table.judge.inputs);
            let mut first = Simulation::new(process, options.n, options.k, inputs[process].clone());
            let started = first.start_operation(&mut Narrator::silent(options.model));
            started.map(|()| first).or(Err(Fault))
        })
    }

    fn hear(&mut self, state: &[Id], process: usize, heard: Heard) -> Result<Id, Fault> {
        self.reach(&|table| {
            let mut next = table.simulations[state[process]].clone();
            let of = |other: usize| table.simulations[state[other]].known();
            let narrator = &mut Narrator::silent(table.judge.options.model);
            next.hear(heard, of, narrator).map(|()| next).or(Err(Fault))
        })
    }

    fn rebase(&mut self, state: &mut [Id]) {
        let all = state.iter().filter(|&&id| id < UNDECIDED);
        Simulation::least_counts(all.map(|&id| &self.simulations[id]), &mut self.least_counts);
        for (key, &count) in self.key.iter_mut().zip(&self.least_counts) {
            *key = count.try_into().unwrap_or(Id::MAX);
        }
        for id in state.iter_mut().filter(|id| **id < UNDECIDED) {
            let before = *id;
            self.key[self.least_counts.len()] = before;
            *id = self.rebased.get(&self.key).unwrap_or_else(|| {
                let after =
                    self.reach(&|table| Ok(table.simulations[before].rebased(&table.least_counts)));
                let after = after.expect("a clone of the protocol's state is equal to it");
                self.rebased.set(&self.key, after);
                after
            });
        }
    }

    fn standing(&self, simulation: Id) -> Id {
        self.standings[simulation as usize]
    }

    fn bytes(&self) -> usize {
        self.simulations.bytes()
            + bytes_of(&self.standings)
            + self.rebased.bytes()
            + self.judge.outputs.borrow().bytes()
    }
}
