//! A random walk whose proposal learns the target's shape and size (Vihola, 2012).

use crate::numerics::dense::Matrix;
use crate::numerics::random::Stream;
use crate::numerics::simd::dot;

#[derive(Debug, Clone)]
pub struct Walk {
    root: Matrix,
    shock: Vec<f64>,
    lessons: f64,
}

impl Walk {
    pub fn new(dimension: usize, step: f64) -> Self {
        let root = Matrix::from_fn(dimension, dimension, |i, j| if i == j { step } else { 0.0 });
        Self::from_root(root)
    }

    /// A walk whose first steps are this matrix times independent normals.
    pub fn from_root(root: Matrix) -> Self {
        Self { shock: vec![0.0; root.rows()], root, lessons: 0.0 }
    }

    pub fn dimension(&self) -> usize {
        self.shock.len()
    }

    fn step(&self) -> Vec<f64> {
        let mut step = vec![0.0; self.dimension()];
        self.root.apply(&self.shock, &mut step);
        step
    }

    pub fn propose(&mut self, stream: &mut Stream) -> Vec<f64> {
        self.shock.iter_mut().for_each(|value| *value = stream.normal());
        self.step()
    }

    /// Stretches or shrinks the proposal along its last step, towards the best acceptance rate.
    pub fn learn(&mut self, acceptance: f64) {
        let (n, step) = (self.dimension(), self.step());
        self.lessons += 1.0;
        let gain = (2.0 * n as f64 * self.lessons.powf(-0.6)).min(1.0)
            * (acceptance - 0.23 - 0.2 / n as f64)
            / dot(&self.shock, &self.shock);
        let entry = |i: usize, j: usize| {
            (0..n).map(|k| self.root.at(i, k) * self.root.at(j, k)).sum::<f64>()
                + gain * step[i] * step[j]
        };
        if let Some(root) = Matrix::from_fn(n, n, entry).cholesky() {
            self.root = root;
        }
    }
}
