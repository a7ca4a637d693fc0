//! Plays a suspect run again from the initial states, and confirms that it is legal and fails.
//! If no run is suspect, it plays a sample of runs, and confirms that they end as the search says.
//!
//! Nothing here uses the search's states, or its reasoning about crashes and fairness.

use std::panic::{AssertUnwindSafe, catch_unwind};

use stallfree_topology::{Facet, ProcessSet, Rk, Schedule};

use super::counterexample::{Counterexample, Failure, Step, StepKind};
use super::judge::Judge;
use super::player::{Halt, Narrator, Player};
use super::search::{Findings, Sample, Suspect};
use super::system::{Fault, Move, UNDECIDED, guarded};
use crate::{Error, Model, Options, Task, Violation};

/// A loop is repeated for about this many moves, in case `Eq` hides a count that ends it.
const REPEATED: usize = 256;

/// A [`Player`] with its task, and with the type of the protocol erased.
trait Game {
    fn play(&mut self, choice: Move, narrator: &mut Narrator<'_>) -> Result<(), Halt>;
    fn mark(&mut self);
    fn is_at_mark(&self) -> bool;
    fn check(&self, started: ProcessSet, returned: ProcessSet) -> Result<(), Violation>;
}

impl<P: Task> Game for (&mut dyn Player<P::Output>, &[P], &Options) {
    fn play(&mut self, choice: Move, narrator: &mut Narrator<'_>) -> Result<(), Halt> {
        self.0.play(choice, narrator)
    }

    fn mark(&mut self) {
        self.0.mark();
    }

    fn is_at_mark(&self) -> bool {
        self.0.is_at_mark()
    }

    fn check(&self, started: ProcessSet, returned: ProcessSet) -> Result<(), Violation> {
        let (mut inputs, mut outputs) = (Vec::new(), Vec::new());
        for (process, input) in self.1.iter().enumerate() {
            inputs.push(started.contains(process).then(|| input.clone()));
            outputs.push(
                self.0
                    .output(process)
                    .filter(|_| returned.contains(process)),
            );
        }
        P::check(&inputs, &outputs, self.2)
    }
}

/// The counterexample that the search suspects, if it suspects one.
pub(super) fn confirm<P: Task, L: Player<P::Output>>(
    findings: &Findings,
    new_player: impl Fn() -> L,
    judge: &Judge<'_, P>,
    facets: &[Facet],
) -> Result<Option<Counterexample>, Error> {
    let (inputs, options) = (judge.inputs, judge.options);
    for sample in &findings.samples {
        guarded(|| play_sample(sample, &mut new_player(), judge))
            .map_err(|Fault| unrepeatable(options.model))?;
    }
    let Some(suspect) = &findings.suspect else {
        return Ok(None);
    };
    let player: &mut dyn Player<_> = &mut new_player();
    Referee::new(&mut (player, inputs, options), options, facets)
        .confirm(suspect)
        .map(Some)
}

fn play_sample<P: Task>(
    sample: &Sample,
    player: &mut dyn Player<P::Output>,
    judge: &Judge<'_, P>,
) -> Result<(), Fault> {
    let narrator = &mut Narrator::silent(judge.options.model);
    for &choice in &sample.moves {
        player.play(choice, narrator).or(Err(Fault))?;
    }
    let agrees = sample.standing.iter().enumerate().all(|(process, &id)| {
        player.output(process).as_ref() == (id < UNDECIDED).then(|| &judge.outputs[id])
    });
    agrees.then_some(()).ok_or(Fault)
}

fn unrepeatable(model: Model) -> Error {
    Error::unsupported(
        model,
        "it did not repeat itself when a run was played again; its methods must depend on its \
         state and their arguments alone, and states that are equal by `Eq` must act alike",
    )
}

/// Holds a run to the rules of its model.
struct Referee<'a> {
    game: &'a mut dyn Game,
    options: &'a Options,
    facets: &'a [Facet],
    steps: Vec<Step>,
    loop_start: Option<usize>,
    rounds: Vec<Facet>,
    started: ProcessSet,
    /// Those that have decided, and did not crash before they returned.
    returned: ProcessSet,
    crashed: ProcessSet,
    /// Those that count against the model's concurrency.
    active: ProcessSet,
    /// Those that have moved since the loop began.
    moved: ProcessSet,
}

fn legal_if(condition: bool) -> Result<(), Halt> {
    condition.then_some(()).ok_or(Halt::Illegal)
}

fn catching(whose: &str, code: &mut dyn FnMut() -> Result<(), Halt>) -> Result<(), Halt> {
    catch_unwind(AssertUnwindSafe(code)).unwrap_or_else(|panic| {
        let message = (panic.downcast_ref::<&str>().copied())
            .or(panic.downcast_ref::<String>().map(String::as_str))
            .unwrap_or("its payload is no text");
        let cause = format!("{whose} panicked: {message}");
        Err(Halt::Failed(Failure::Panic, cause))
    })
}

impl<'a> Referee<'a> {
    fn new(game: &'a mut dyn Game, options: &'a Options, facets: &'a [Facet]) -> Self {
        Self {
            game,
            options,
            facets,
            steps: Vec::new(),
            loop_start: None,
            rounds: Vec::new(),
            started: ProcessSet::EMPTY,
            returned: ProcessSet::EMPTY,
            crashed: ProcessSet::EMPTY,
            active: ProcessSet::EMPTY,
            moved: ProcessSet::EMPTY,
        }
    }

    fn confirm(mut self, suspect: &Suspect) -> Result<Counterexample, Error> {
        let Err(Halt::Failed(failure, cause)) = self.run(suspect) else {
            return Err(unrepeatable(self.options.model));
        };
        Ok(Counterexample {
            schedule: self.schedule(suspect),
            failure,
            violation: Violation::new(cause),
            processes: self.options.processes(),
            loop_start: self.loop_start.unwrap_or(self.steps.len()),
            steps: self.steps,
        })
    }

    fn run(&mut self, suspect: &Suspect) -> Result<(), Halt> {
        suspect.prefix.iter().try_for_each(|&it| self.play(it))?;
        let Some(cycle) = &suspect.cycle else {
            return catching("the task's check", &mut || {
                (self.game.check(self.started, self.returned))
                    .map_err(|cause| Halt::Failed(Failure::Safety, cause.to_string()))
            });
        };
        self.game.mark();
        (self.loop_start, self.moved) = (Some(self.steps.len()), ProcessSet::EMPTY);
        cycle.iter().try_for_each(|&it| self.play(it))?;
        let live = ProcessSet::all(self.options.processes()) - self.crashed - self.returned;
        let waiting = live - self.moved;
        let shut_out = (waiting & self.started).is_empty() && self.gate_is_full();
        legal_if(self.game.is_at_mark() && !live.is_empty() && (waiting.is_empty() || shut_out))?;
        self.repeat(cycle)?;
        let causes = [
            (
                live - waiting,
                "takes steps for ever and never decides",
                "take steps for ever and never decide",
            ),
            (
                waiting,
                "waits at the gate for ever",
                "wait at the gate for ever",
            ),
            (self.crashed, "has crashed", "have crashed"),
        ];
        let causes = causes.map(|(who, one, many)| match who.len() {
            0 => None,
            1 => Some(format!("process {who} {one}")),
            _ => Some(format!("processes {who} {many}")),
        });
        let causes: Vec<_> = causes.into_iter().flatten().collect();
        Err(Halt::Failed(Failure::Liveness, causes.join("; ")))
    }

    /// Plays more turns of the loop, and keeps no record of them.
    fn repeat(&mut self, cycle: &[Move]) -> Result<(), Halt> {
        let (steps, rounds, returned) = (self.steps.len(), self.rounds.len(), self.returned);
        for _ in 0..REPEATED.checked_div(cycle.len()).unwrap_or(0) {
            let turn = cycle.iter().try_for_each(|&it| self.play(it));
            legal_if(turn.is_ok() && self.returned == returned && self.game.is_at_mark())?;
            self.steps.truncate(steps);
            self.rounds.truncate(rounds);
        }
        Ok(())
    }

    fn gate_is_full(&self) -> bool {
        self.active.len() >= self.options.concurrency()
    }

    fn play(&mut self, choice: Move) -> Result<(), Halt> {
        let movers = match choice {
            Move::Step { process, .. } => {
                let mover = ProcessSet::only(process);
                legal_if(!(self.crashed | self.returned).contains(process))?;
                legal_if(self.started.contains(process) || !self.gate_is_full())?;
                mover
            }
            Move::Start(starters) => starters,
            Move::Round(facet) => {
                self.rounds.push(self.facets[facet].clone());
                let text = format!("round {}: {}", self.rounds.len(), self.facets[facet]);
                self.steps.push(Step::new(None, StepKind::Round, &text));
                self.started - self.crashed
            }
            Move::Crash(_) | Move::CrashInGate(_) => ProcessSet::EMPTY,
        };
        self.started |= movers;
        self.moved |= movers;
        self.active |= movers - self.returned;
        let known = self.steps.len();
        let whose = match choice {
            Move::Step { process, .. } => format!("process {process}"),
            _ => "the protocol".to_owned(),
        };
        let narrator = &mut Narrator::new(self.options.model, &mut self.steps);
        catching(&whose, &mut || self.game.play(choice, narrator))?;
        let decisions = (self.steps[known..].iter()).filter(|it| it.kind() == StepKind::Decision);
        self.returned |= decisions.filter_map(Step::process).collect();
        match choice {
            Move::Step {
                process,
                then_crash: true,
                ..
            }
            | Move::Crash(process) => self.crash(process)?,
            Move::CrashInGate(process) => {
                legal_if(!self.gate_is_full())?;
                self.active |= ProcessSet::only(process);
                self.crash(process)?;
            }
            _ => {}
        }
        self.active = self.active - self.returned;
        Ok(())
    }

    fn crash(&mut self, process: usize) -> Result<(), Halt> {
        let text = if self.returned.contains(process) {
            "crashes before it returns, and so has no output"
        } else if self.started.contains(process) {
            "crashes"
        } else if self.active.contains(process) {
            "enters the gate, and crashes before its first step"
        } else {
            "crashes before its first step"
        };
        (self.steps).push(Step::new(Some(process), StepKind::Crash, text));
        self.returned = self.returned - ProcessSet::only(process);
        self.crashed |= ProcessSet::only(process);
        legal_if(self.crashed.len() <= self.options.stalled)
    }

    /// A schedule has every process in every round, and repeats only its last facet.
    fn schedule(&self, suspect: &Suspect) -> Option<Schedule> {
        let Options {
            n, k, contention, ..
        } = *self.options;
        let fits = (self.started - self.crashed).len() == n
            && suspect.cycle.as_ref().is_none_or(|cycle| cycle.len() == 1);
        let rk = Rk::new(n, k).ok().filter(|_| fits)?;
        Schedule::new(&rk.with_contention(contention), self.rounds.clone()).ok()
    }
}
