//! Every sample of the run.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use stallfree_benches::{Case, Contender, Spread};

use crate::plan::{Condition, Job};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum Metric {
    #[serde(rename = "operations_per_second")]
    Throughput,
    #[serde(rename = "updates_per_second")]
    Updates,
    #[serde(rename = "scans_per_second")]
    Scans,
    #[serde(rename = "p50_ns")]
    P50,
    #[serde(rename = "p99_ns")]
    P99,
    #[serde(rename = "p9999_ns")]
    P9999,
    #[serde(rename = "worst_ns")]
    Worst,
    /// Threads spend a tenth of their time in calls this long or longer.
    #[serde(rename = "p90_by_time_ns")]
    P90ByTime,
    #[serde(rename = "timed_calls")]
    TimedCalls,
    /// The stalls that landed while calls were timed.
    #[serde(rename = "stalls")]
    Stalls,
    #[serde(rename = "others_per_second_while_frozen")]
    RateFrozen,
    #[serde(rename = "others_per_second_without_it")]
    RateWithout,
    /// The longest time in one freeze for which no other thread finishes an operation.
    #[serde(rename = "silence_ns")]
    Silence,
}

pub(crate) type Samples = Vec<(Metric, f64)>;

#[derive(Debug, Default, Serialize)]
pub(crate) struct Results(Vec<Series>);

/// The samples of one contender in one job, in the order of the repeats.
#[derive(Debug, Serialize)]
pub(crate) struct Series {
    #[serde(flatten)]
    case: Case,
    condition: Condition,
    pub(crate) contender: Contender,
    samples: BTreeMap<Metric, Vec<f64>>,
}

impl Results {
    pub(crate) fn add(&mut self, job: &Job, contender: Contender, samples: Samples) {
        let Job {
            case, condition, ..
        } = *job;
        let known = self
            .0
            .iter()
            .position(|s| (s.case, s.condition, s.contender) == (case, condition, contender));
        let index = known.unwrap_or_else(|| {
            self.0.push(Series {
                case,
                condition,
                contender,
                samples: BTreeMap::new(),
            });
            self.0.len() - 1
        });
        for (metric, value) in samples {
            self.0[index].samples.entry(metric).or_default().push(value);
        }
    }

    pub(crate) fn of(&self, case: Case, condition: Condition) -> impl Iterator<Item = &Series> {
        self.0
            .iter()
            .filter(move |series| (series.case, series.condition) == (case, condition))
    }

    pub(crate) fn get(
        &self,
        case: Case,
        condition: Condition,
        contender: Contender,
    ) -> Option<&Series> {
        self.of(case, condition)
            .find(|series| series.contender == contender)
    }
}

impl Series {
    pub(crate) fn samples(&self, metric: Metric) -> &[f64] {
        self.samples.get(&metric).map_or(&[], Vec::as_slice)
    }

    /// The median of the repeats, except that the worst is the worst of all. Silences get their
    /// mean, since a median would hide the freezes that land in a critical section.
    pub(crate) fn spread(&self, metric: Metric) -> Option<Spread> {
        let samples = self.samples(metric);
        let spread = Spread::of(samples.iter().copied())?;
        let value = match metric {
            Metric::Worst => spread.max,
            Metric::Silence => samples.iter().sum::<f64>() / samples.len() as f64,
            _ => spread.value,
        };
        Some(Spread { value, ..spread })
    }

    pub(crate) fn over(&self, other: &Self, metric: Metric) -> Option<Spread> {
        Spread::of_ratios(self.samples(metric), other.samples(metric))
    }

    /// The share of their rate that the others keep, over all freezes together. A median would
    /// hide the few that land in a critical section.
    pub(crate) fn rate_kept(&self) -> Option<Spread> {
        let [frozen, without] =
            [Metric::RateFrozen, Metric::RateWithout].map(|metric| self.samples(metric));
        let value = frozen.iter().sum::<f64>() / without.iter().sum::<f64>();
        Some(Spread {
            value,
            ..Spread::of_ratios(frozen, without)?
        })
    }
}
