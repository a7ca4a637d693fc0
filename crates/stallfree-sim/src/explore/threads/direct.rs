//! Plays a run of `threads` or `k-concurrent` again, on the values themselves and with no table.

use crate::explore::player::{Halt, Narrator, Player};
use crate::explore::system::Move;
use crate::stage::{Next, Seen, Stage};
use crate::trace::Trace;
use crate::{Error, Protocol};

#[derive(Clone, PartialEq)]
struct World<P: Protocol> {
    /// The state of each process that has started, and whether its snapshot is due.
    processes: Vec<Option<(P, bool)>>,
    memory: Vec<Option<P::Value>>,
    /// The object, the process, the proposal and the answer.
    proposals: Vec<(usize, usize, P::Value, P::Value)>,
}

pub(super) struct Direct<'a, P: Protocol> {
    inputs: &'a [P],
    k: usize,
    world: World<P>,
    marked: Option<World<P>>,
}

impl<'a, P: Protocol> Direct<'a, P> {
    pub(super) fn new(inputs: &'a [P], k: usize) -> Self {
        Self {
            inputs,
            k,
            world: World {
                processes: vec![None; inputs.len()],
                memory: vec![None; inputs.len()],
                proposals: Vec::new(),
            },
            marked: None,
        }
    }

    /// Answers with the proposal of `answer`, if a k-set object may.
    fn propose(
        &mut self,
        object: usize,
        process: usize,
        value: P::Value,
        answer: usize,
    ) -> Result<P::Value, Halt> {
        let mut chosen = (answer == process).then_some(&value);
        let mut answers = Vec::new();
        for (_, proposer, proposal, given) in self.world.proposals.iter().filter(|it| it.0 == object)
        {
            if *proposer == process {
                return Err(Error::RepeatedProposal { process, object }.into());
            }
            if *proposer == answer {
                chosen = Some(proposal);
            }
            if !answers.contains(&given) {
                answers.push(given);
            }
        }
        let allowed = |chosen: &&P::Value| answers.len() < self.k || answers.contains(chosen);
        let chosen = chosen.filter(allowed).ok_or(Halt::Illegal)?.clone();
        (self.world.proposals).push((object, process, value, chosen.clone()));
        Ok(chosen)
    }
}

impl<P: Protocol + Eq> Player<P::Output> for Direct<'_, P> {
    fn play(&mut self, choice: Move, narrator: &mut Narrator<'_>) -> Result<(), Halt> {
        let Move::Step {
            process, answer, ..
        } = choice
        else {
            return Ok(());
        };
        let (state, snapshot_is_due) = (self.world.processes[process].take())
            .unwrap_or_else(|| (self.inputs[process].clone(), false));
        let mut stage = Stage::first(state);
        let writes = !snapshot_is_due && matches!(stage.next, Next::Write);
        if snapshot_is_due {
            let mut seen = Seen::empty();
            seen.values.clone_from(&self.world.memory);
            narrator.snapshot(process, &stage, &seen);
            stage.on_snapshot(&seen);
        } else if writes {
            narrator.begin(process, &stage)?;
            self.world.memory[process].clone_from(&stage.written);
        } else if let Next::Propose { object, value } = &stage.next {
            narrator.begin(process, &stage)?;
            let decided = self.propose(*object, process, value.clone(), answer)?;
            narrator.agreement(process, &stage, &decided);
            stage.on_agreement(decided);
        }
        if stage.output().is_some() {
            narrator.begin(process, &stage)?;
        }
        self.world.processes[process] = Some((stage.state, writes));
        Ok(())
    }

    fn output(&self, process: usize) -> Option<P::Output> {
        let (state, _) = self.world.processes[process].clone()?;
        Stage::first(state).output().cloned()
    }

    fn mark(&mut self) {
        self.marked = Some(self.world.clone());
    }

    fn is_at_mark(&self) -> bool {
        self.marked.as_ref() == Some(&self.world)
    }
}
