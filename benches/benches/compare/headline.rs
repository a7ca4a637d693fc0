//! A few figures, each beside the peer that does best in it.

use stallfree_benches::Load::{MostlyScans, MostlyUpdates, Readers, Writers};
use stallfree_benches::{Case, Contender, Load, Table, figure, time};

use crate::plan::Condition::{self, Calm, Paused, Stalls};
use crate::results::Metric::{self, P9999, Silence, Throughput};
use crate::results::Results;

/// The load and threads of a case with 64 slots, and what is measured in it.
const ROWS: [(Load, usize, Condition, Metric, &str); 8] = [
    (
        MostlyUpdates,
        8,
        Paused,
        Silence,
        "mean silence with one frozen",
    ),
    (Writers, 1, Calm, Throughput, "rate"),
    (Writers, 2, Calm, Throughput, "rate"),
    (Readers, 1, Calm, Throughput, "rate"),
    (MostlyUpdates, 8, Calm, Throughput, "rate"),
    (MostlyScans, 8, Calm, Throughput, "rate"),
    (MostlyUpdates, 8, Calm, P9999, "p99.99"),
    (MostlyUpdates, 8, Stalls, P9999, "p99.99 under stalls"),
];

pub(crate) fn table(results: &Results) -> String {
    let mut table = Table::new(["case", "figure", "stallfree", "best peer", "its figure"]);
    for (load, threads, condition, metric, name) in ROWS {
        let case = Case::new(load, 64, threads);
        let figures = || {
            let all = results.of(case, condition);
            all.filter_map(|series| Some((series.contender, series.spread(metric)?.value)))
        };
        let (sign, show): (f64, fn(f64) -> String) = match metric {
            Throughput => (-1.0, |rate| format!("{} M/s", figure(rate / 1e6))),
            _ => (1.0, time),
        };
        let ours = figures().find(|&(contender, _)| contender == Contender::Stallfree);
        let best = figures()
            .filter(|(contender, _)| contender.is_peer())
            .min_by(|a, b| (sign * a.1).total_cmp(&(sign * b.1)));
        if let (Some((_, ours)), Some((peer, theirs))) = (ours, best) {
            table.row([
                &case.to_string(),
                name,
                &show(ours),
                peer.name(),
                &show(theirs),
            ]);
        }
    }
    table.section(
        "Against the best peer",
        "Each row has the peer that did best in it.",
    )
}
