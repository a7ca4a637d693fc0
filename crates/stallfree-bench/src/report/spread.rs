//! Figures from repeated runs.

use std::fmt;

use super::table::figure;

/// The median of some samples, and their range. It displays as in "2.10 (1.90–2.25)".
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

impl fmt::Display for Spread {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [median, min, max] = [self.median, self.min, self.max].map(figure);
        f.pad(&format!("{median} ({min}–{max})"))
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

#[test]
fn ratios_pair_the_samples_of_one_repeat() {
    // The ratio of the two medians would be 3.67.
    let spread = Spread::of_ratios(&[10.0, 2.0, 9.0, 0.0], &[5.0, 2.0, 1.0, 0.0]).unwrap();
    assert_eq!(spread.to_string(), "2.00 (1.00–9.00)");
    assert_eq!(Spread::of([4.0, 1.0]).unwrap().median, 2.5);
    assert_eq!(Spread::of_ratios(&[1.0], &[]), None);

    let mut clock = 0..;
    let samples = repeat_in_turn(2, &["a", "b"], |_| clock.next().unwrap());
    assert_eq!(samples, [[0, 3], [1, 2]]);
}
