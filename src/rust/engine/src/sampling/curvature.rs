//! Learns the precision of a density from the changes in its gradient over proposed steps.
//!
//! For a normal density with precision H, a step x changes the gradient by y = -H x. The estimate is
//! the symmetric solution of H (Σ x x') H = Σ y y', which is never negative.

use crate::numerics::dense::Matrix;
use crate::numerics::simd::dot;

/// No step counts as more than this many times as curved as the present estimate says.
const STEEPEST: f64 = 3.0;

pub struct Curvature {
    /// The Cholesky factor of the estimate.
    pub root: Matrix,
    /// Each step, and its change in the gradient.
    secants: Vec<[Vec<f64>; 2]>,
}

impl Curvature {
    /// It starts from independent coordinates with this standard deviation.
    pub fn new(dimension: usize, spread: f64) -> Self {
        let root =
            Matrix::from_fn(dimension, dimension, |i, j| if i == j { 1.0 / spread } else { 0.0 });
        Self { root, secants: Vec::new() }
    }

    pub fn learn(&mut self, step: &[f64], before: &[f64], after: &[f64]) {
        let change: Vec<f64> =
            after.iter().zip(before).map(|(after, before)| after - before).collect();
        if dot(&change, &change).is_finite() {
            self.secants.push([step.to_vec(), change]);
            if self.secants.len() % (2 + step.len() / 2) == 0 {
                self.root = self.estimate().unwrap_or_else(|| self.root.clone());
            }
        }
    }

    /// The sums are over the later half of the steps, in units where the present estimate is the
    /// identity. That estimate counts as one more step along each axis.
    fn estimate(&self) -> Option<Matrix> {
        let size = self.root.rows();
        let [mut steps, mut changes] = [0; 2].map(|_| Matrix::identity(size));
        for [step, change] in &self.secants[self.secants.len() / 2..] {
            let mut whitened = step.clone();
            self.root.apply_transpose(step, &mut whitened);
            let change = self.root.solve_lower(change);
            let length = dot(&whitened, &whitened).sqrt();
            let scale = length.max(dot(&change, &change).sqrt() / STEEPEST);
            steps.push_column(&whitened.iter().map(|x| x / length).collect::<Vec<_>>());
            changes.push_column(&change.iter().map(|y| y / scale).collect::<Vec<_>>());
        }
        let steps = steps.times(&steps.transposed()).into_cholesky()?;
        let seen = changes.transpose_times(&steps);
        let middle = seen.transpose_times(&seen).map_eigenvalues(|value| value.max(0.0).sqrt());
        // With Σ x x' = L L', the estimate is L'⁻¹ (L' Σ y y' L)^(1/2) L⁻¹.
        let inverse: Vec<f64> =
            Matrix::identity(size).columns().flat_map(|axis| steps.solve_upper(axis)).collect();
        let outer = self.root.times(&Matrix::new(size, inverse));
        outer.times(&middle).times(&outer.transposed()).into_cholesky()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::random::Stream;

    #[test]
    fn it_finds_a_precision_far_from_its_start() {
        let precision = Matrix::new(3, vec![4e4, 190.0, 0.0, 190.0, 1.0, 0.1, 0.0, 0.1, 2.0]);
        let (mut curvature, mut stream) = (Curvature::new(3, 0.1), Stream::new(1, 0));
        for _ in 0..150 {
            let step = curvature.root.solve_upper(&stream.normals(3));
            let mut change = step.clone();
            precision.apply(&step, &mut change);
            curvature.learn(&step, &change, &[0.0; 3]);
        }
        let found = curvature.root.times(&curvature.root.transposed());
        for (found, expected) in found.values().iter().zip(precision.values()) {
            assert!((found - expected).abs() < 1e-4 * (1.0 + expected), "{found} {expected}");
        }
    }
}
