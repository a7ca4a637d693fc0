//! The targets, and whether this run met them.

use serde::Serialize;
use stallfree_benches::Contender::{self, Floor, ParkingLotMutex, Stallfree};
use stallfree_benches::Load::{Alternate, Readers, Writers};
use stallfree_benches::Target::{self, Above, AtLeast, AtMost};
use stallfree_benches::{Case, Spread, Table};

use crate::plan::Condition::{Calm, Frozen};
use crate::plan::{
    BESIDE_IDLE_READERS, CROWDED, IDLE_READERS, MANY_SLOTS, SMALL_SLOTS, SOLO_LOADS,
    WITH_ONE_FROZEN, todc_case,
};
use crate::results::Metric::{self, P9999, Scans, Throughput, Updates};
use crate::results::Results;

/// What "flat" and "almost nothing" are taken to mean.
const FLAT: Target = AtLeast(0.8);
/// What "linear" is taken to mean. The larger array no longer fits the first-level cache, and a
/// quadratic scan would give 1/16.
const LINEAR: Target = AtLeast(0.5);

#[derive(Debug, Serialize)]
pub(crate) struct Verdict {
    case: String,
    ratio: String,
    measured: Spread,
    target: Target,
    met: bool,
}

struct Judge<'a> {
    results: &'a Results,
    verdicts: Vec<Verdict>,
}

/// A verdict on each target whose cases were run.
pub(crate) fn judge(results: &Results) -> Vec<Verdict> {
    let mut judge = Judge {
        results,
        verdicts: Vec::new(),
    };
    judge.against_peers();
    judge.frozen();
    judge.growth();
    judge.verdicts
}

pub(crate) fn table(verdicts: &[Verdict]) -> String {
    let mut table = Table::new(["case", "ratio", "measured", "target", "verdict"]);
    for Verdict {
        case,
        ratio,
        measured,
        target,
        ..
    } in verdicts
    {
        let split = target.is_met(measured.min) != target.is_met(measured.max);
        let verdict = target.verdict(measured.value).to_owned() + if split { " *" } else { "" };
        table.row([
            case,
            ratio,
            &measured.with_unit("×"),
            &target.to_string(),
            &verdict,
        ]);
    }
    table.section(
        "Targets",
        "A star marks a verdict that some single samples would reverse.",
    )
}

impl Judge<'_> {
    fn rule(&mut self, case: Case, ratio: String, measured: Option<Spread>, target: Target) {
        self.verdicts.extend(measured.map(|measured| Verdict {
            case: case.to_string(),
            ratio,
            measured,
            target,
            met: target.is_met(measured.value),
        }));
    }

    fn ours_over(
        &self,
        case: Case,
        (other, contender): (Case, Contender),
        metric: Metric,
    ) -> Option<Spread> {
        let ours = self.results.get(case, Calm, Stallfree)?;
        ours.over(self.results.get(other, Calm, contender)?, metric)
    }

    /// Our throughput over that of whichever of `peers` is hardest to beat.
    fn against_fastest(
        &mut self,
        case: Case,
        peers: fn(Contender) -> bool,
        which: &str,
        target: Target,
    ) {
        let closest = (self.results.of(case, Calm))
            .map(|series| series.contender)
            .filter(|&peer| peer != Stallfree && peers(peer))
            .filter_map(|peer| Some((peer, self.ours_over(case, (case, peer), Throughput)?)))
            .min_by(|a, b| a.1.value.total_cmp(&b.1.value));
        if let Some((peer, ratio)) = closest {
            self.rule(
                case,
                format!("rate / {}{which}", peer.name()),
                Some(ratio),
                target,
            );
        }
    }

    fn against_peers(&mut self) {
        for load in SOLO_LOADS {
            for slots in SMALL_SLOTS {
                self.against_fastest(
                    Case::new(load, slots, 1),
                    |peer| peer == Floor,
                    "",
                    AtLeast(0.65),
                );
            }
        }
        for load in SOLO_LOADS {
            let target = AtLeast(if load == Writers { 8.0 } else { 3.0 });
            self.against_fastest(todc_case(load, 1), Contender::is_todc, "", target);
        }
        for case in CROWDED {
            self.against_fastest(case, Contender::is_peer, " (fastest peer)", Above(1.0));
            let tail = self.ours_over(case, (case, ParkingLotMutex), P9999);
            self.rule(
                case,
                format!("p99.99 / {}", ParkingLotMutex.name()),
                tail,
                AtMost(0.1),
            );
        }
    }

    fn frozen(&mut self) {
        for case in WITH_ONE_FROZEN {
            let kept = self
                .results
                .get(case, Frozen, Stallfree)
                .and_then(|ours| ours.rate_kept());
            self.rule(
                case,
                "others' rate, one frozen / without it".to_owned(),
                kept,
                AtLeast(0.9),
            );
        }
    }

    fn growth(&mut self) {
        let [fewest, middling] = SMALL_SLOTS;
        let large = |load| Case::new(load, MANY_SLOTS, 1);
        let flat = self.ours_over(
            large(Writers),
            (Case::new(Writers, fewest, 1), Stallfree),
            Updates,
        );
        self.rule(
            large(Writers),
            format!("rate / at {fewest} slots"),
            flat,
            FLAT,
        );

        for load in [Readers, Alternate] {
            let scans = self.ours_over(
                large(load),
                (Case::new(load, middling, 1), Stallfree),
                Scans,
            );
            let per_slot = scans.map(|scans| scans.scaled((MANY_SLOTS / middling) as f64));
            self.rule(
                large(load),
                format!("slots read a second / at {middling} slots"),
                per_slot,
                LINEAR,
            );
        }

        for without in BESIDE_IDLE_READERS {
            for idle_readers in IDLE_READERS {
                let case = Case {
                    idle_readers,
                    ..without
                };
                let kept = self.ours_over(case, (without, Stallfree), Updates);
                self.rule(case, "update rate / with none idle".to_owned(), kept, FLAT);
            }
        }
    }
}
