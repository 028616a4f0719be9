//! The Cholesky factor of a sparse matrix whose entries lie near its diagonal.

use super::simd::{add_scaled, dot};
use crate::vectorised;

/// Each row of the factor, from its first entry to the diagonal.
pub struct Skyline(Vec<Vec<f64>>);

impl Skyline {
    /// Factorises a positive definite matrix, given the lower triangle's rows in the same form.
    pub fn factorise(mut rows: Vec<Vec<f64>>) -> Self {
        vectorised!(for i in 0..rows.len() {
            let (done, rest) = rows.split_at_mut(i);
            let row = &mut rest[0];
            let last = row.len() - 1;
            for k in 0..last {
                let other = &done[i - last + k];
                let (shared, diagonal) = (k.min(other.len() - 1), other.len() - 1);
                row[k] = (row[k] - dot(&row[k - shared..k], &other[diagonal - shared..diagonal]))
                    / other[diagonal];
            }
            row[last] = (row[last] - dot(&row[..last], &row[..last])).sqrt();
        });
        Self(rows)
    }

    pub fn log_determinant(&self) -> f64 {
        self.0.iter().map(|row| 2.0 * row[row.len() - 1].ln()).sum()
    }

    /// Solves the system of the factor's transpose, which turns white noise into a draw with this
    /// precision.
    pub fn solve_upper(&self, values: &mut [f64]) {
        for (i, row) in self.0.iter().enumerate().rev() {
            let (last, value) = (row.len() - 1, values[i] / row[row.len() - 1]);
            values[i] = value;
            add_scaled(&mut values[i - last..i], -value, row);
        }
    }
}
