//! Cholesky factorisation with pivoting, one column at a time.
//!
//! A smooth covariance has few large eigenvalues however fine the grid, so the factorisation can
//! stop after few columns, and it never needs the whole matrix.

use super::TOLERANCE;
use crate::numerics::dense::Matrix;
use crate::{Control, Result};

/// A factor of a correlation matrix that can be extended.
pub struct Pivoted {
    pub factor: Matrix,
    /// The variance that the factor leaves unexplained in each cell.
    residual: Vec<f64>,
}

impl Pivoted {
    pub fn new(size: usize, diagonal: f64) -> Self {
        Self { factor: Matrix::new(size, Vec::new()), residual: vec![diagonal; size] }
    }

    /// A bound on the error of any correlation.
    pub fn error(&self) -> f64 {
        self.residual.iter().copied().fold(0.0, f64::max)
    }

    /// Adds columns until the factor is exact or has `rank` of them.
    pub fn extend(
        &mut self,
        entry: &impl Fn(usize, usize) -> f64,
        rank: usize,
        control: &Control,
    ) -> Result<()> {
        let mut column = vec![0.0; self.residual.len()];
        while self.factor.width() < rank {
            let largest = self.error();
            if largest <= TOLERANCE {
                break;
            }
            // Symmetry makes near ties, and rounding must not be what breaks them.
            let pivot =
                self.residual.iter().position(|&left| left >= 0.999 * largest).unwrap_or_default();
            let row: Vec<f64> = self.factor.columns().map(|earlier| earlier[pivot]).collect();
            self.factor.apply(&row, &mut column);
            let root = self.residual[pivot].sqrt();
            for (cell, (value, left)) in column.iter_mut().zip(&mut self.residual).enumerate() {
                *value = (entry(cell, pivot) - *value) / root;
                *left -= *value * *value;
            }
            self.factor.push_column(&column);
            control.check()?;
        }
        Ok(())
    }
}
