//! A run that fails, in words.

use std::fmt;

use stallfree_topology::Schedule;

use crate::Violation;

/// How a run fails.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Failure {
    /// The task does not allow its outputs.
    Safety,
    /// It is fair, and a process that has not crashed never decides.
    Liveness,
    /// The protocol or the task's check panicked.
    Panic,
    /// A process proposed twice to one k-set object, or to one that does not exist.
    Misuse,
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Safety => "safety",
            Self::Liveness => "liveness",
            Self::Panic => "panic",
            Self::Misuse => "misuse",
        })
    }
}

/// What a [`Step`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum StepKind {
    /// A write to the process's slot. In `rk` it begins here, and takes effect before its snapshot.
    Write,
    /// The snapshot after it.
    Snapshot,
    /// A proposal to a k-set object, with its answer unless that comes later.
    Proposal,
    /// The answer to a proposal, if other steps came between.
    Answer,
    /// The output that the process's last operation led to.
    Decision,
    /// The process stops for good.
    Crash,
    /// In `rk`, the facet of the round whose results follow.
    Round,
}

impl StepKind {
    /// Whether it counts in the [length](Counterexample::len) of a run.
    #[must_use]
    pub fn is_counted(self) -> bool {
        matches!(self, Self::Write | Self::Snapshot | Self::Proposal)
    }
}

impl fmt::Display for StepKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Write => "write",
            Self::Snapshot => "snapshot",
            Self::Proposal => "proposal",
            Self::Answer => "answer",
            Self::Decision => "decision",
            Self::Crash => "crash",
            Self::Round => "round",
        })
    }
}

/// One line of a [`Counterexample`], such as `p1 sees [7, 8, _]`. Values are in their `Debug` form,
/// and `_` is a slot that has not been written.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Step {
    process: Option<usize>,
    kind: StepKind,
    text: String,
}

impl Step {
    pub(super) fn new(process: Option<usize>, kind: StepKind, text: &str) -> Self {
        let mut line = String::new();
        for character in text.chars() {
            if character.is_control() {
                line.extend(character.escape_debug());
            } else {
                line.push(character);
            }
        }
        Self {
            process,
            kind,
            text: line,
        }
    }

    /// An answer that follows its proposal at once shares its line.
    pub(super) fn append_to(self, steps: &mut Vec<Self>) {
        match steps.last_mut() {
            Some(last) if self.kind == StepKind::Answer && last.process == self.process => {
                last.text = format!("{} and {}", last.text, self.text);
            }
            _ => steps.push(self),
        }
    }

    /// Whose step it is. A round is nobody's.
    #[must_use]
    pub fn process(&self) -> Option<usize> {
        self.process
    }

    /// What it is.
    #[must_use]
    pub fn kind(&self) -> StepKind {
        self.kind
    }

    /// Its line without the process, such as `sees [7, 8, _]`.
    #[must_use]
    pub fn text(&self) -> &str {
        &self.text
    }
}

impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.process {
            Some(process) => write!(f, "p{process} {}", self.text),
            None => f.write_str(&self.text),
        }
    }
}

/// A run that fails. It has been played again from the initial states, and failed there too.
///
/// It displays a step a line, and [`svg`](Self::svg) draws it.
#[derive(Clone, Debug)]
pub struct Counterexample {
    pub(super) failure: Failure,
    pub(super) violation: Violation,
    pub(super) processes: usize,
    pub(super) steps: Vec<Step>,
    pub(super) loop_start: usize,
    pub(super) schedule: Option<Schedule>,
}

/// What stands between the prefix and the loop.
pub(super) const LOOP_HEADING: &str = "then this loop repeats for ever";

impl Counterexample {
    /// How it fails.
    #[must_use]
    pub fn failure(&self) -> Failure {
        self.failure
    }

    /// What is wrong with it.
    #[must_use]
    pub fn violation(&self) -> &Violation {
        &self.violation
    }

    /// The writes, snapshots and proposals in the prefix and in one turn of the loop.
    #[must_use]
    pub fn len(&self) -> usize {
        self.steps.iter().filter(|it| it.kind.is_counted()).count()
    }

    /// Whether it fails with no write, snapshot or proposal at all.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The steps before the loop, which are all of them if there is none.
    #[must_use]
    pub fn prefix(&self) -> &[Step] {
        &self.steps[..self.loop_start]
    }

    /// The loop: the steps that repeat for ever after the prefix. Only a failure of
    /// [liveness](Failure::Liveness) has any, and not if crashes have blocked the gate.
    #[must_use]
    pub fn cycle(&self) -> &[Step] {
        &self.steps[self.loop_start..]
    }

    /// In `rk`, a schedule under which [`run`](crate::run) takes the same steps. There is none if
    /// a process crashes or stays out, or the loop has several rounds.
    #[must_use]
    pub fn schedule(&self) -> Option<&Schedule> {
        self.schedule.as_ref()
    }

    /// Each step, with its number if it is counted.
    pub(super) fn numbered(&self) -> impl Iterator<Item = (Option<usize>, &Step)> {
        self.steps.iter().scan(0, |count, step| {
            *count += usize::from(step.kind.is_counted());
            Some((step.kind.is_counted().then_some(*count), step))
        })
    }
}

impl fmt::Display for Counterexample {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, (number, step)) in self.numbered().enumerate() {
            if index > 0 {
                writeln!(f)?;
            }
            if index == self.loop_start {
                writeln!(f, "{LOOP_HEADING}:")?;
            }
            match (number, step.kind) {
                (Some(number), _) => write!(f, "{number:4}  {step}")?,
                (None, StepKind::Round) => write!(f, "{step}")?,
                (None, _) => write!(f, "      {step}")?,
            }
        }
        Ok(())
    }
}
