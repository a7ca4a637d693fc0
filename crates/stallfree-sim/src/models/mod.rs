//! The models. Each wires algorithms to the runner, as one [`Worker`](crate::runner::Worker) for
//! each thread.

mod bg;
mod k_concurrent;
mod k_machines;
mod k_set_to_k_concurrent;
mod rk;
#[cfg(all(test, not(any(loom, stallfree_shuttle))))]
mod tests;
mod threads;

use crate::admission::{admit, validate};
use crate::runner::execute;
use crate::{Error, Model, Options, Protocol, Report};

/// Runs a protocol, with `process(p)` as the initial state of process `p`.
///
/// A run that was cut short is still `Ok`, so that its history can be read. Call
/// [`Report::check`] or [`Report::check_run`] for the verdict.
///
/// # Errors
///
/// The options are out of range, the model lacks what the protocol [needs](Protocol::needs), or
/// a process misuses a k-set object.
///
/// # Panics
///
/// A panic in the protocol stops every thread and then resumes here.
pub fn run<P: Protocol>(
    options: &Options,
    process: impl FnMut(usize) -> P,
) -> Result<Report<P>, Error> {
    validate(options)?;
    let inputs: Vec<P> = (0..options.processes()).map(process).collect();
    inputs
        .iter()
        .try_for_each(|input| admit(options, input.needs()))?;
    match options.model {
        Model::Threads => execute(threads::threads, inputs, options),
        Model::KConcurrent => execute(k_concurrent::threads, inputs, options),
        Model::Bg | Model::ExtendedBg => execute(bg::threads, inputs, options),
        Model::KMachines => execute(k_machines::threads, inputs, options),
        Model::KSetToKConcurrent => execute(k_set_to_k_concurrent::threads, inputs, options),
        Model::Rk | Model::RkGate | Model::Tower => execute(rk::threads, inputs, options),
    }
}
