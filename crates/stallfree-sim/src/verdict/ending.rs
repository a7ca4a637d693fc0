//! How a run ended, what it cost and where its threads froze.

/// Why a run stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Ending {
    /// Every thread that was not frozen finished.
    Finished,
    /// The threads used up the [step budget](crate::Options::with_budget).
    OutOfSteps,
    /// The history reached its limit of about 2²⁴ recorded values.
    HistoryFull,
    /// The rounds that were kept for a frozen or slow thread reached their limit of about 1 GiB.
    BacklogFull,
    /// k threads were frozen inside the gate while others waited at it.
    Blocked,
}

/// What a run cost.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Cost {
    /// Operations that the protocol's processes completed: writes with their snapshots, and
    /// proposals.
    pub operations: u64,
    /// Steps that the threads took. A step is at most one operation on one shared object.
    pub steps: u64,
    /// Rounds of the most advanced thread, in the models that go by rounds.
    pub rounds: u64,
    /// Extended agreements aborted.
    pub aborts: u64,
}

/// Where a stalled thread froze.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stall {
    /// The thread.
    pub thread: usize,
    /// How many steps it had taken.
    pub step: u64,
    /// Whether it was [in a window](crate::Options::with_stalls_in_windows).
    pub in_window: bool,
}
