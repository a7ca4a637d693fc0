//! Explores `rk`.

mod sequences;
mod simulated;
mod simulations;

use std::hash::Hash;

use stallfree_topology::Complex;

use self::sequences::Sequences;
use self::simulated::Simulated;
use self::simulations::Table;
use super::counterexample::Counterexample;
use super::judge::Judge;
use super::limits::{Limit, Meter};
use super::replay::confirm;
use super::search::{Findings, search};
use crate::{Error, Task};

pub(super) fn explore<P: Task<Value: Eq + Hash, Output: Eq + Hash> + Eq + Hash>(
    judge: &Judge<'_, P>,
    meter: Meter<'_>,
) -> Result<(Findings, Option<Counterexample>), Error> {
    let (options, inputs) = (judge.options, judge.inputs);
    let rk = options.complex();
    let facet_bytes = Complex::rk_bytes(&rk).map_err(unlisted)?;
    if facet_bytes as u64 > meter.limits.bytes {
        let findings = Findings {
            limit: Some(Limit::Memory(meter.limits.bytes)),
            ..Findings::default()
        };
        return Ok((findings, None));
    }
    let complex = Complex::rk(&rk, 1).map_err(unlisted)?;
    let facets = complex.facets();
    let findings = search(
        &mut Sequences::new(&mut Table::new(judge), facets, facet_bytes, options),
        &|standing| judge.allows(standing),
        inputs.len(),
        1,
        meter,
    );
    let player = || Simulated::new(inputs, options.k, facets);
    let counterexample = confirm(&findings, player, Simulated::output, judge, facets)?;
    Ok((findings, counterexample))
}

fn unlisted(cause: stallfree_topology::Error) -> Error {
    Error::options(format!("exploring rk tries every facet, but {cause}"))
}
