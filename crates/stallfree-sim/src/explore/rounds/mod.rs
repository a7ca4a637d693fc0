//! Explores `rk`.

mod sequences;
mod simulated;
mod simulations;

use std::hash::Hash;

use stallfree_topology::{Complex, Rk};

use self::sequences::Sequences;
use self::simulated::Simulated;
use self::simulations::Table;
use super::counterexample::Counterexample;
use super::judge::Judge;
use super::limits::Meter;
use super::replay::confirm;
use super::search::{Findings, search};
use crate::{Error, Options, Task};

pub(super) fn explore<P: Task<Value: Eq + Hash, Output: Eq + Hash> + Eq + Hash>(
    judge: &mut Judge<'_, P>,
    meter: Meter<'_>,
) -> Result<(Findings, Option<Counterexample>), Error> {
    let (options, inputs) = (judge.options, judge.inputs);
    let complex = complex(options)?;
    let facets = complex.facets();
    let findings = search(
        &mut Sequences::new(&mut Table::new(judge), facets, options),
        inputs.len(),
        1,
        meter,
    );
    let player = || Simulated::new(inputs, options.k, facets);
    let counterexample = confirm(&findings, player, judge, facets)?;
    Ok((findings, counterexample))
}

fn complex(options: &Options) -> Result<Complex, Error> {
    Rk::new(options.n, options.k)
        .and_then(|rk| Complex::rk(&rk.with_contention(options.contention), 1))
        .map_err(|cause| Error::options(format!("exploring rk tries every facet, but {cause}")))
}
