//! The Poisson likelihood of the counts in the cells (Møller and others, 1998, (20)).

use crate::numerics::simd::{dot, exp, sum};
use crate::sampling::Likelihood;
use crate::vectorised;

#[derive(Debug, Clone)]
pub struct Counts {
    pub observed: Vec<f64>,
    /// The expected count in each cell where the field is zero.
    pub exposure: Vec<f64>,
}

impl Counts {
    /// No point in any cell.
    pub fn empty(exposure: Vec<f64>) -> Self {
        Self { observed: vec![0.0; exposure.len()], exposure }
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
        let data = self.observed.iter().zip(&self.exposure);
        vectorised!(for ((slope, &value), (observed, exposure)) in
            gradient.iter_mut().zip(field).zip(data)
        {
            *slope = observed - exposure * exp(value);
        });
    }
}
