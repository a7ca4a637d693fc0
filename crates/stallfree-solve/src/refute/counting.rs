//! Sperner's way of counting, for any task.
//!
//! Given a map, count with signs the runs of some participants that end in each output vector. On a
//! subdivided face, the sums over one process's output are the counts of the others, as the inner
//! runs cancel. So the counts solve equations whose size does not depend on the number of rounds.

use super::marginals::Marginals;
use crate::clock::{Clock, Stop};
use crate::encoding::complex::ProtocolComplex;
use crate::encoding::problem::labellings;
use crate::vector::{Set, Vector};

/// Whether the equations of the `subdivided` faces of up to `size` processes have no solution.
pub(crate) fn refutes(
    complex: &ProtocolComplex<'_>,
    subdivided: &[Set],
    size: usize,
    prime: u8,
    clock: &Clock,
) -> Result<bool, Stop> {
    let task = complex.task;
    // Every model treats the processes alike, so an order-only map has the same counts on two faces
    // that have the same inputs in the same order.
    let cell = |inputs: Vector| {
        if task.is_order_only() {
            inputs.packed()
        } else {
            inputs
        }
    };
    let mut marginals = Marginals::new();
    for &participants in subdivided.iter().filter(|set| set.len() <= size) {
        for &inputs in complex.inputs_of(participants) {
            if !marginals.has(cell(inputs)) {
                let allowed = labellings(task, inputs, participants, marginals.room(), clock)?;
                let faces = participants
                    .iter()
                    .map(|process| cell(inputs.without(process)));
                marginals.add(cell(inputs), allowed, faces, clock)?;
            }
        }
    }
    marginals.equations.are_contradictory(prime, clock)
}
