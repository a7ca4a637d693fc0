//! The names of the models.

/// The ids of k-set objects are below this.
pub const MAX_SET_OBJECTS: usize = 1 << 16;

/// A way to run a [`Protocol`](crate::Protocol).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Model {
    /// One thread for each of n processes, with a snapshot and k-set objects.
    Threads,
    /// The same behind a gate that admits k. It blocks once k threads are frozen inside.
    KConcurrent,
    /// k = t + 1 simulators run n processes. A frozen simulator blocks at most one of them.
    Bg,
    /// The same with abort, so a process that a frozen simulator blocks is freed. Simulators that
    /// keep aborting each other can starve: one that runs alone for long enough finishes all.
    ExtendedBg,
    /// Algorithm 1: n threads with k-set objects run k processes. With ℓ threads taking steps,
    /// one of the first ℓ processes advances or has decided; all advance while one thread runs alone.
    KMachines,
    /// Depth-first extended BG on the k machines of Algorithm 1. Each of n threads that keeps
    /// running gets its own output from a k-concurrent run, however many others are frozen.
    KSetToKConcurrent,
    /// Algorithm 2 on rounds of R_k that an adversary picks, by the seed or by a
    /// [schedule](crate::Options::with_schedule). It runs on the calling thread. Decided processes
    /// keep taking rounds, and a stalled one takes no more.
    Rk,
    /// Algorithm 2 on n threads, with rounds of R_k from two immediate snapshots behind the gate.
    /// It blocks once k threads are frozen inside.
    RkGate,
    /// Algorithm 2 on n threads, with each round of R_k built from k-set objects as in
    /// [`Self::KSetToKConcurrent`]. Each thread that keeps running decides. n is at most 32.
    Tower,
}

impl Model {
    /// Every model.
    pub const ALL: &[Self] = &[
        Self::Threads,
        Self::KConcurrent,
        Self::Bg,
        Self::ExtendedBg,
        Self::KMachines,
        Self::KSetToKConcurrent,
        Self::Rk,
        Self::RkGate,
        Self::Tower,
    ];
}
