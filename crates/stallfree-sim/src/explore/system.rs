//! What the search needs of a model. A state is a row of ids, so the search is compiled only once.

use std::panic::{AssertUnwindSafe, catch_unwind};

use stallfree_topology::ProcessSet;

use super::table::{Id, NONE};

/// In a [standing](System::standing), a process that has taken no step.
pub(super) const ABSENT: Id = NONE;

/// In a [standing](System::standing), a process that has started and given no output.
pub(super) const UNDECIDED: Id = NONE - 1;

/// The [lane](Successors::lanes) of a move that adds nothing to the length of a run.
pub(super) const FREE: u8 = u8::MAX;

/// One choice of the adversary.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Move {
    /// The next step of a process.
    Step {
        process: usize,
        /// If it is a proposal, the process whose proposal is the answer.
        answer: usize,
        /// Whether the process then crashes, with an output that it has not yet returned.
        then_crash: bool,
    },
    /// These processes enter the first round of R_k, and the others stay out.
    Start(ProcessSet),
    /// The facet of R_k with this index.
    Round(usize),
    Crash(usize),
    /// A process takes a place in the gate, and crashes before its first step.
    CrashInGate(usize),
}

impl Move {
    pub(super) fn is_crash(self) -> bool {
        match self {
            Self::Step { then_crash, .. } => then_crash,
            Self::Start(_) | Self::Round(_) => false,
            Self::Crash(_) | Self::CrashInGate(_) => true,
        }
    }
}

/// The user's code panicked, misused an object or did not repeat itself. The replay finds out which.
#[derive(Clone, Copy, Debug)]
pub(super) struct Fault;

/// Runs the user's code.
pub(super) fn guarded<T>(code: impl FnOnce() -> Result<T, Fault>) -> Result<T, Fault> {
    // A fault ends the search, and only a run that is played again from the start is reported.
    catch_unwind(AssertUnwindSafe(code)).unwrap_or(Err(Fault))
}

/// The moves from one state, each with the state that it leads to.
#[derive(Default)]
pub(super) struct Successors {
    pub(super) moves: Vec<Move>,
    /// Whose step each move is: a process's, lane 0 for a round of all, or [`FREE`].
    pub(super) lanes: Vec<u8>,
    pub(super) cells: Vec<Id>,
}

impl Successors {
    pub(super) fn clear(&mut self) {
        self.moves.clear();
        self.lanes.clear();
        self.cells.clear();
    }

    /// Adds a move, and returns a copy of `state` for the caller to turn into its result.
    pub(super) fn push(&mut self, choice: Move, lane: u8, state: &[Id]) -> &mut [Id] {
        self.moves.push(choice);
        self.lanes.push(lane);
        let start = self.cells.len();
        self.cells.extend_from_slice(state);
        &mut self.cells[start..]
    }
}

/// A protocol in a model.
pub(super) trait System {
    /// The state before any move.
    fn root(&mut self) -> Vec<Id>;

    /// Adds the [free](FREE) moves from `state`. No cycle has one.
    ///
    /// Here and in `steps` an error is the move that [faulted](Fault).
    fn free_moves(&mut self, state: &[Id], successors: &mut Successors) -> Result<(), Move>;

    /// Adds all other moves from `state`.
    fn steps(&mut self, state: &[Id], successors: &mut Successors) -> Result<(), Move>;

    /// Fills in, for each process, [`ABSENT`], [`UNDECIDED`] or the id of its output.
    fn standing(&self, state: &[Id], standing: &mut [Id]);

    /// The crashes that make it fair for only `lanes` to move from `state` on, if that many may
    /// crash and it leaves a live process undecided.
    fn crashes_that_excuse(&self, state: &[Id], lanes: ProcessSet) -> Option<Vec<Move>>;

    /// An estimate of the memory that it holds.
    fn bytes(&self) -> usize;
}
