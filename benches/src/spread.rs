//! A figure from repeated runs.

use serde::Serialize;

use crate::figure;

/// A figure, with the least and greatest of the samples behind it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Spread {
    /// The median, unless the maker says otherwise.
    pub value: f64,
    /// The least sample.
    pub min: f64,
    /// The greatest sample.
    pub max: f64,
}

impl Spread {
    /// The median and range of `samples`, if there are any.
    pub fn of(samples: impl IntoIterator<Item = f64>) -> Option<Self> {
        let mut sorted: Vec<f64> = samples
            .into_iter()
            .filter(|sample| !sample.is_nan())
            .collect();
        sorted.sort_by(f64::total_cmp);
        let (&min, &max) = (sorted.first()?, sorted.last()?);
        let value = (sorted[(sorted.len() - 1) / 2] + sorted[sorted.len() / 2]) / 2.0;
        Some(Self { value, min, max })
    }

    /// Divides samples of the same repeat, so that a slow spell of the machine cancels out.
    #[must_use]
    pub fn of_ratios(above: &[f64], below: &[f64]) -> Option<Self> {
        Self::of(above.iter().zip(below).map(|(above, below)| above / below))
    }

    /// The same in another unit.
    #[must_use]
    pub fn scaled(self, factor: f64) -> Self {
        Self {
            value: self.value * factor,
            min: self.min * factor,
            max: self.max * factor,
        }
    }

    /// As in "2.10× (1.90–2.25)", for the unit "×".
    #[must_use]
    pub fn with_unit(self, unit: &str) -> String {
        let [value, min, max] = [self.value, self.min, self.max].map(figure);
        format!("{value}{unit} ({min}–{max})")
    }
}

#[test]
fn ratios_pair_the_samples_of_one_repeat() {
    let spread = Spread::of_ratios(&[10.0, 2.0, 9.0, 0.0], &[5.0, 2.0, 1.0, 0.0]).unwrap();
    assert_eq!(spread.with_unit("×"), "2.00× (1.00–9.00)");
    assert_eq!(Spread::of([4.0, 1.0]).unwrap().value, 2.5);
    assert_eq!(Spread::of_ratios(&[1.0], &[]), None);
}
