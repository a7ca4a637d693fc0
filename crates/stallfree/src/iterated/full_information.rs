//! The full-information protocol, in which a process writes all that it knows.

use alloc::sync::Arc;
use alloc::vec::Vec;
use core::{fmt, mem};

use super::IteratedImmediateSnapshot;
use crate::Error;
use crate::error::or_panic;

/// An [`IteratedImmediateSnapshot`] in which a process writes its input in the first round, and
/// its last view in each later one.
///
/// ```
/// use stallfree::FullInformation;
///
/// let mut handles = FullInformation::new(vec!["a", "b"]);
/// handles[0].advance()?;
/// let knowledge = handles[1].advance()?;
/// let inputs: Vec<_> = knowledge.seen().iter().map(|seen| *seen.input()).collect();
/// assert_eq!(inputs, ["a", "b"]);
/// # Ok::<(), stallfree::Error>(())
/// ```
///
/// Views share structure, so a round adds `O(n²)` memory for `n` processes, where copies would grow
/// exponentially. None of it is freed while the knowledge is held.
///
/// A round has the steps of an iterated immediate snapshot, and allocates. It may also free the whole
/// history of a dropped handle that nobody saw, in time that grows with that history.
#[derive(Debug)]
pub struct FullInformation<T> {
    rounds: IteratedImmediateSnapshot<Knowledge<T>>,
    knowledge: Knowledge<T>,
}

impl<T> FullInformation<T> {
    /// Like [`try_new`](Self::try_new), but panics where that fails.
    #[must_use]
    #[track_caller]
    pub fn new(inputs: Vec<T>) -> Vec<Self> {
        or_panic(Self::try_new(inputs))
    }

    /// Returns one handle for each input: process `p` starts with `inputs[p]`.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidProcesses`] for no inputs or more than [`MAX_PROCESSES`](crate::MAX_PROCESSES).
    pub fn try_new(inputs: Vec<T>) -> Result<Vec<Self>, Error> {
        let handles = IteratedImmediateSnapshot::try_new(inputs.len())?
            .into_iter()
            .zip(inputs);
        Ok(handles
            .map(|(rounds, input)| {
                let node = Node {
                    process: rounds.process(),
                    round: 0,
                    input: Arc::new(input),
                    seen: Vec::new(),
                };
                Self {
                    rounds,
                    knowledge: Knowledge(Arc::new(node)),
                }
            })
            .collect())
    }

    /// The process that this handle belongs to.
    #[must_use]
    pub fn process(&self) -> usize {
        self.rounds.process()
    }

    /// The number of processes.
    #[must_use]
    pub fn processes(&self) -> usize {
        self.rounds.processes()
    }

    /// What this process knows now.
    #[must_use]
    pub fn knowledge(&self) -> &Knowledge<T> {
        &self.knowledge
    }

    /// Takes one more round, and returns what this process then knows.
    ///
    /// # Errors
    ///
    /// [`Error::LagLimit`], only if a limit is set. The round has not been taken.
    pub fn advance(&mut self) -> Result<&Knowledge<T>, Error> {
        let view = self.rounds.propose(self.knowledge.clone())?;
        let seen = view
            .iter()
            .map(|(_, knowledge)| knowledge.clone())
            .collect();
        let (process, round) = (self.rounds.process(), self.rounds.rounds());
        let input = Arc::clone(&self.knowledge.0.input);
        self.knowledge = Knowledge(Arc::new(Node {
            process,
            round,
            input,
            seen,
        }));
        Ok(&self.knowledge)
    }

    /// See [`IteratedImmediateSnapshot::lag`].
    #[must_use]
    pub fn lag(&self) -> u64 {
        self.rounds.lag()
    }

    /// See [`IteratedImmediateSnapshot::set_lag_limit`].
    pub fn set_lag_limit(&mut self, limit: Option<u64>) {
        self.rounds.set_lag_limit(limit);
    }
}

/// All that one process knows after some rounds: a vertex of the iterated chromatic subdivision.
///
/// Cloning shares it. Within one series, the process and the round identify it.
pub struct Knowledge<T>(Arc<Node<T>>);

struct Node<T> {
    process: usize,
    round: u64,
    input: Arc<T>,
    seen: Vec<Knowledge<T>>,
}

impl<T> Knowledge<T> {
    /// The process that knows this.
    #[must_use]
    pub fn process(&self) -> usize {
        self.0.process
    }

    /// The number of rounds that it had taken.
    #[must_use]
    pub fn round(&self) -> u64 {
        self.0.round
    }

    /// Its input.
    #[must_use]
    pub fn input(&self) -> &T {
        &self.0.input
    }

    /// What the processes in its last view knew a round earlier, in process order. Empty at round 0.
    #[must_use]
    pub fn seen(&self) -> &[Self] {
        &self.0.seen
    }
}

impl<T> Clone for Knowledge<T> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

// One level only: the whole tree is exponential in the round.
impl<T: fmt::Debug> fmt::Debug for Knowledge<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Knowledge")
            .field("process", &self.process())
            .field("round", &self.round())
            .field("input", self.input())
            .field(
                "seen",
                &self.seen().iter().map(Self::process).collect::<Vec<_>>(),
            )
            .finish()
    }
}

// A loop, since recursion would overflow the stack on a long history.
impl<T> Drop for Node<T> {
    fn drop(&mut self) {
        let mut orphans = mem::take(&mut self.seen);
        while let Some(Knowledge(node)) = orphans.pop() {
            if let Some(mut node) = Arc::into_inner(node) {
                orphans.append(&mut node.seen);
            }
        }
    }
}
