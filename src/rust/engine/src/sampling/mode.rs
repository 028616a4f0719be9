//! The most probable field, by Newton's method with conjugate gradients.
//!
//! The posterior is strictly log-concave in the whitened field, so a line search is all that Newton
//! needs, and each product with the Hessian costs two transforms.

use super::Counts;
use crate::fields::Field;
use crate::numerics::simd::{add_scaled, dot};
use crate::sampling::Likelihood;
use crate::{Control, Result, invalid};

const MAX_NEWTON: usize = 200;
const MAX_CONJUGATE: usize = 1000;

/// The field's linear map and its adjoint.
pub struct Map<'a> {
    field: &'a Field,
}

impl<'a> Map<'a> {
    pub fn new(field: &'a Field) -> Self {
        Self { field }
    }

    pub fn forward(&self, noise: &[f64]) -> Vec<f64> {
        let mut cells = vec![0.0; self.field.cells];
        self.field.forward(noise, &mut cells);
        cells
    }

    pub fn backward(&self, cells: &[f64]) -> Vec<f64> {
        let mut coefficients = vec![0.0; self.field.amplitude.len()];
        self.field.basis.analyse(cells, &mut coefficients);
        self.field.scale(&mut coefficients);
        coefficients
    }

    /// Solves (I + A' diag(precision) A) x = right, until the residual has shrunk by `reduction`.
    fn solve(
        &self,
        precision: &[f64],
        right: &[f64],
        reduction: f64,
        control: &Control,
    ) -> Result<Vec<f64>> {
        let (mut solution, mut residual, mut direction) =
            (vec![0.0; right.len()], right.to_vec(), right.to_vec());
        let mut size = dot(right, right);
        let enough = size * reduction * reduction;
        for _ in 0..if size > 0.0 { MAX_CONJUGATE } else { 0 } {
            let mut cells = self.forward(&direction);
            cells.iter_mut().zip(precision).for_each(|(value, precision)| *value *= precision);
            let mut image = self.backward(&cells);
            add_scaled(&mut image, 1.0, &direction);
            let length = size / dot(&direction, &image);
            add_scaled(&mut solution, length, &direction);
            add_scaled(&mut residual, -length, &image);
            let previous = std::mem::replace(&mut size, dot(&residual, &residual));
            if size <= enough {
                break;
            }
            direction
                .iter_mut()
                .zip(&residual)
                .for_each(|(value, left)| *value = left + size / previous * *value);
            control.check()?;
        }
        Ok(solution)
    }
}

/// The mode of a zero-mean field given the counts. The search stops when the gradient's norm is
/// `tolerance` times the whitened field's.
pub fn mode(field: &Field, counts: &Counts, tolerance: f64, control: &Control) -> Result<Vec<f64>> {
    let map = Map::new(field);
    let (mut noise, mut values) = (vec![0.0; field.amplitude.len()], vec![0.0; field.cells]);
    let mut score = values.clone();
    for _ in 0..MAX_NEWTON {
        counts.score(&values, &mut score);
        let mut gradient = map.backward(&score);
        add_scaled(&mut gradient, -1.0, &noise);
        let size = dot(&gradient, &gradient).sqrt() / (1.0 + dot(&noise, &noise).sqrt());
        if size < tolerance {
            return Ok(values);
        }
        let step =
            map.solve(&counts.expected(&values), &gradient, size.clamp(1e-3, 0.1), control)?;
        let change = map.forward(&step);
        let height = |length: f64| {
            let mut trial = values.clone();
            add_scaled(&mut trial, length, &change);
            counts.log_density(&trial)
                - length * dot(&noise, &step)
                - 0.5 * length * length * dot(&step, &step)
        };
        let (level, mut length) = (height(0.0), 1.0);
        while length > 1e-14 && height(length) < level - 1e-11 * (1.0 + level.abs()) {
            length *= 0.5;
        }
        add_scaled(&mut noise, length, &step);
        add_scaled(&mut values, length, &change);
    }
    Err(invalid!(
        "The posterior mode was not found. Check that the model's intensity, variance and scale \
         suit the pattern and its units."
    ))
}
