//! Rounds of R_k from each source, and Algorithm 2, which runs a protocol on them.

mod adversary;
mod gate;
mod gate_in_steps;
mod round;
pub(crate) mod rounds;
pub(crate) mod simulation;
mod supply;
mod tower;
pub(crate) mod view;

pub(crate) use self::simulation::{Knowledge, Simulation};
pub(crate) use self::supply::Step;
pub(crate) use self::view::View;
