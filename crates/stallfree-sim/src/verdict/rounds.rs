//! The check of the rounds of R_k that a run recorded.

use stallfree_topology::{ProcessSet, Schedule, Vertex};

use super::log::Log;
use crate::{Options, Protocol, Violation};

/// For a recorded run on rounds of R_k, a schedule that gives each process the outputs that it had.
/// There is none if the outputs of some round are not a simplex of R_k.
pub(super) fn schedule<P: Protocol>(
    options: &Options,
    logs: &[Log<P>],
) -> Option<Result<Schedule, Violation>> {
    let recorded = options.record && options.model.has_rk_rounds();
    recorded.then(|| {
        let rk = options.complex();
        let facet = |round: usize| {
            let entered = |&process: &usize| logs[process].rounds > round as u64;
            let participants: ProcessSet = (0..logs.len()).filter(entered).collect();
            let outputs: Vec<Vertex> = logs
                .iter()
                .filter_map(|log| log.vertices.get(round).cloned())
                .collect();
            rk.check_outputs(participants, &outputs)
                .map_err(|cause| Violation::new(format!("round {} of R_k: {cause}", round + 1)))
        };
        let rounds = logs
            .iter()
            .map(|log| log.vertices.len())
            .fold(1, usize::max);
        let facets: Vec<_> = (0..rounds).map(facet).collect::<Result<_, _>>()?;
        Ok(Schedule::new(&rk, facets).expect("there is a facet, and all are checked"))
    })
}
