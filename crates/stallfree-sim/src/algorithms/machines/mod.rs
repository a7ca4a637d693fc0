//! Algorithm 1, repaired: n threads with k-set objects run k write/snapshot machines.
//!
//! In each round a thread takes a snapshot, proposes a [`Pair`](shared::Pair) for every machine to a
//! k-simultaneous consensus, goes through one commit-adopt for each machine, starting with the one
//! that the consensus chose, and writes the steps that it committed.
//!
//! No machine forks. Take the first round in which a pair with counter c is committed. Whoever
//! leaves that round holds that pair or a higher counter, and a thread makes a new pair only when
//! it raises its counter. So no other pair with counter c is proposed in any later round.
//!
//! A thread that joins late would spend most of its steps in rounds that are long over. So it goes
//! on from the most advanced row in the memory, with the pairs that the row's writer held when it
//! left its round. In the argument above, the late thread counts as one more that left that round.
//!
//! The printed algorithm differs in three ways. It acts on a commit whose counter is below the
//! thread's own, which forks. It does not catch up with the memory at the start of a round, so
//! rounds can pass in which only stale pairs are committed. And its later commit-adopts get the
//! view without its counter.

mod driver;
mod shared;

pub(crate) use self::driver::Driver;
pub(crate) use self::shared::Machines;
