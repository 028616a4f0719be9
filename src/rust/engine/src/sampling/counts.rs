//! The Poisson likelihood of the counts in the cells (Møller and others, 1998, (20)).

use crate::geometry::Grid;
use crate::numerics::simd::{dot, exp, min, sum};
use crate::sampling::Likelihood;
use crate::vectorised;

#[derive(Debug, Clone)]
pub struct Counts {
    pub observed: Vec<f64>,
    /// The expected count in each cell where the field is zero.
    pub exposure: Vec<f64>,
    /// The gradient treats larger expected counts as this one.
    pub truncation: f64,
}

impl Counts {
    /// No point in any cell.
    pub fn empty(exposure: Vec<f64>) -> Self {
        Self { observed: vec![0.0; exposure.len()], exposure, truncation: f64::INFINITY }
    }

    pub fn expected(&self, field: &[f64]) -> Vec<f64> {
        let mut expected = field.to_vec();
        vectorised!(
            expected
                .iter_mut()
                .zip(&self.exposure)
                .for_each(|(value, exposure)| *value = exposure * exp(*value))
        );
        expected
    }
}

impl Likelihood for Counts {
    fn log_density(&self, field: &[f64]) -> f64 {
        let expected = self.expected(field);
        vectorised!(dot(&self.observed, field) - sum(&expected))
    }

    fn score(&self, field: &[f64], gradient: &mut [f64]) {
        let (data, truncation) = (self.observed.iter().zip(&self.exposure), self.truncation);
        vectorised!(for ((slope, &value), (observed, exposure)) in
            gradient.iter_mut().zip(field).zip(data)
        {
            *slope = observed - min(exposure * exp(value), truncation);
        });
    }
}

/// The precision that the data give a whole cell where they are weakest, from that of each cell and
/// its observed area. Preconditioning with it leaves no part of the map turning slower than the
/// sampler's paths assume.
pub fn weakest(precision: &[f64], areas: &[f64], grid: &Grid) -> f64 {
    let cell = grid.frame.area() / grid.size() as f64;
    let whole = |(value, &area): (&f64, &f64)| if area > 0.0 { value * cell / area } else { 0.0 };
    precision.iter().zip(areas).map(whole).fold(f64::INFINITY, f64::min)
}
