//! Explores `threads` and `k-concurrent`.

mod direct;
mod interleavings;
mod locals;
mod objects;
mod stages;

use std::hash::Hash;

use self::direct::Direct;
use self::interleavings::Interleavings;
use self::stages::Table;
use super::counterexample::Counterexample;
use super::judge::Judge;
use super::limits::Meter;
use super::replay::confirm;
use super::search::{Findings, search};
use crate::{Error, Task};

pub(super) fn explore<P: Task<Value: Eq + Hash, Output: Eq + Hash> + Eq + Hash>(
    judge: &Judge<'_, P>,
    overlapping: bool,
    meter: Meter<'_>,
) -> Result<(Findings, Option<Counterexample>), Error> {
    let (options, inputs) = (judge.options, judge.inputs);
    let n = inputs.len();
    let findings = search(
        &mut Interleavings::new(&mut Table::new(judge), options, overlapping),
        &|standing| judge.allows(standing),
        n,
        n,
        meter,
    );
    let player = || Direct::new(inputs, options.k, overlapping);
    let counterexample = confirm(&findings, player, Direct::output, judge, &[])?;
    Ok((findings, counterexample))
}
