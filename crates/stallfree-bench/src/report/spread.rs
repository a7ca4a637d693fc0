//! Figures from repeated runs.

/// The median of some samples, and their range.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Spread {
    /// The middle sample, or the mean of the middle two.
    pub median: f64,
    /// The least sample.
    pub min: f64,
    /// The greatest sample.
    pub max: f64,
}

impl Spread {
    /// The median and range of those `samples` that are numbers, if there are any.
    pub fn of(samples: impl IntoIterator<Item = f64>) -> Option<Self> {
        let mut sorted = Vec::from_iter(samples.into_iter().filter(|sample| !sample.is_nan()));
        sorted.sort_by(f64::total_cmp);
        let (&min, &max) = (sorted.first()?, sorted.last()?);
        let median = f64::midpoint(sorted[(sorted.len() - 1) / 2], sorted[sorted.len() / 2]);
        Some(Self { median, min, max })
    }

    /// Divides samples of the same repeat, so that a slow spell of the machine cancels out.
    #[must_use]
    pub fn of_ratios(above: &[f64], below: &[f64]) -> Option<Self> {
        Self::of(above.iter().zip(below).map(|(above, below)| above / below))
    }
}

/// Measures each of `contenders` once in each repeat, and returns the samples of each. Every repeat
/// starts with another contender. This is for a measurement that [`Bench`](crate::Bench) cannot take.
pub fn repeat_in_turn<C, S>(
    repeats: u32,
    contenders: &[C],
    mut measure: impl FnMut(&C) -> S,
) -> Vec<Vec<S>> {
    let mut samples = Vec::from_iter(contenders.iter().map(|_| Vec::new()));
    for index in (0..repeats).flat_map(|repeat| turns(contenders.len(), repeat)) {
        samples[index].push(measure(&contenders[index]));
    }
    samples
}

/// The order of the contenders in one repeat.
pub(crate) fn turns(contenders: usize, repeat: u32) -> impl Iterator<Item = usize> {
    (0..contenders).map(move |turn| (turn + repeat as usize) % contenders)
}
