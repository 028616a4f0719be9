//! The Poisson likelihood of the counts in the cells, for any link from the field to the intensity.

use crate::models::Link;
use crate::numerics::simd::{dot, exp, ln, min};
use crate::sampling::Likelihood;
use crate::vectorised;

pub struct Linked<'a> {
    pub observed: &'a [f64],
    /// The expected count in each cell where the factor is one.
    pub masses: &'a [f64],
    pub link: &'a Link,
    /// The gradient treats larger expected counts as this one.
    pub truncation: f64,
    /// A squared field's gradient is rounded off within this of zero, so that paths can cross it.
    pub softness: f64,
}

impl Likelihood for Linked<'_> {
    fn log_density(&self, field: &[f64]) -> f64 {
        let mut factors = field.to_vec();
        self.link.apply(&mut factors);
        vectorised!({
            let expected = dot(&factors, self.masses);
            factors.iter_mut().for_each(|factor| *factor = ln(*factor));
            dot(&factors, self.observed) - expected
        })
    }

    fn score(&self, field: &[f64], gradient: &mut [f64]) {
        let cells = gradient.iter_mut().zip(field).zip(self.observed.iter().zip(self.masses));
        let (truncation, softness) = (self.truncation, self.softness.powi(2));
        vectorised!(match *self.link {
            Link::Exponential { mean } =>
                cells
                    .for_each(|((slope, y), (n, mass))| *slope =
                        n - min(mass * exp(y + mean), truncation)),
            Link::Square =>
                cells
                    .for_each(|((slope, y), (n, mass))| *slope =
                        2.0 * y * (n / (y * y + softness) - mass)),
            Link::Logistic { mean, average, .. } => cells.for_each(|((slope, y), (n, mass))| {
                let kept = 1.0 / (1.0 + exp(-y - mean));
                *slope = (n - mass * kept / average) * (1.0 - kept);
            }),
        });
    }
}
