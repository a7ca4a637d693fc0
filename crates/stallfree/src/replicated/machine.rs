//! What the user writes.

/// An ordinary, single-threaded type whose changes are described by values.
///
/// Every copy of the state must go the same way, or the replicas will differ. That is a logic error,
/// like a `Hash` that disagrees with `Eq`, and never undefined behaviour. So:
///
/// - `apply` depends only on the state and the operation. Put the time and any random number in the
///   operation. The order in which a `HashMap` iterates is random too.
/// - `apply` has no effect outside the state, since it runs several times, on several threads.
/// - A clone shares nothing mutable with the original, and nothing changes through `&self`.
pub trait StateMachine: Clone {
    /// A change to the state. Threads share it by reference.
    type Operation;

    /// What the caller of an operation gets. It stays on the thread that made it. Each replay of the
    /// operation makes one too, and drops it at once.
    type Output;

    /// Makes the change. To refuse one, return an error: see
    /// [what a panic does](crate::Replicated#panics-in-your-code).
    fn apply(&mut self, operation: &Self::Operation) -> Self::Output;
}
