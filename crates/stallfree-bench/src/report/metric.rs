//! The figures that a table or a plot can show.

use super::row::Row;
use super::table::{rate, time};

/// A figure of a [`Row`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Metric {
    /// The median latency.
    P50,
    /// The latency that 1 call in 100 exceeds.
    P99,
    /// The latency that 1 call in 10,000 exceeds.
    P9999,
    /// The longest latency.
    Worst,
    /// Calls a second, of all kinds of operation together.
    TotalRate,
    /// The longest [silence](Row::silence).
    Silence,
    /// The mean of the [silences](Row::silences) of the passes.
    MeanSilence,
}

impl Metric {
    pub(super) const LATENCIES: [Self; 4] = [Self::P50, Self::P99, Self::P9999, Self::Worst];

    /// Nanoseconds, or calls a second. There is none if it was not measured, or has too few calls
    /// behind it.
    #[must_use]
    pub fn of(self, row: &Row) -> Option<f64> {
        let length = match (self, self.quantile()) {
            (_, Some(quantile)) => row
                .has_enough_calls(quantile)
                .then(|| row.latency(quantile)),
            (Self::TotalRate, _) => return Some(row.typical(&row.total_rates)),
            (Self::Silence, _) => row.silence(),
            _ => (row.silences.iter().sum::<std::time::Duration>())
                .checked_div(row.silences.len() as u32),
        };
        length.map(|length| length.as_nanos() as f64)
    }

    /// The figure with its unit, or a dash if there is none.
    #[must_use]
    pub fn text(self, row: &Row) -> String {
        self.of(row).map_or("–".to_owned(), |it| self.show(it))
    }

    pub(super) fn show(self, value: f64) -> String {
        match self {
            Self::TotalRate => rate(value),
            _ => time(value),
        }
    }

    /// Only a latency has one. The other figures are the same for all kinds of operation.
    pub(super) fn quantile(self) -> Option<f64> {
        match self {
            Self::P50 => Some(0.5),
            Self::P99 => Some(0.99),
            Self::P9999 => Some(0.9999),
            Self::Worst => Some(1.0),
            Self::TotalRate | Self::Silence | Self::MeanSilence => None,
        }
    }

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::P50 => "p50",
            Self::P99 => "p99",
            Self::P9999 => "p99.99",
            Self::Worst => "worst",
            Self::TotalRate => "rate",
            Self::Silence => "longest silence",
            Self::MeanSilence => "mean silence",
        }
    }
}
