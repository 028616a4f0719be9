//! The covariance G C G' of the regions' averages, and the adjoint of that map from C.

use super::{Rectangle, Regions};
use crate::numerics::dense::Matrix;
use crate::numerics::simd::{add_scaled, dot, sum};
use crate::vectorised;

impl Regions {
    /// Adds G C G' for a field with a dense `factor`, which enters each block by its loading.
    pub fn add_from_factor(
        &self,
        factor: &Matrix,
        amplitudes: &[f64],
        loadings: &[f64],
        matrix: &mut Matrix,
    ) {
        let regions: Vec<_> = self.each().collect();
        let entry = |normal: usize, k: usize| {
            let (block, rectangle, weight) = regions[k];
            let sums = rectangle.runs.iter().map(|run| sum(&factor.column(normal)[run.clone()]));
            weight * loadings[block] * amplitudes[normal] * sums.sum::<f64>()
        };
        let averaged = Matrix::from_fn(factor.width(), self.len(), entry);
        matrix.add(&averaged.transpose_times(&averaged));
    }

    /// The places of each rectangle's corners in a table of lags. The first two count positively.
    fn corners(&self) -> Vec<[usize; 4]> {
        let stride = 2 * self.grid.nx + 1;
        let corners = |Rectangle { columns: x, rows: y, .. }: &Rectangle| {
            [(x.start, y.start), (x.end, y.end), (x.start, y.end), (x.end, y.start)]
                .map(|(column, row)| row * stride + column)
        };
        self.rectangles.iter().map(corners).collect()
    }

    /// The sum of a stationary covariance over the pairs of sites in each two rectangles. `lags` has it
    /// at the lags from 1 - nx to nx - 1 across, in a row for each lag from zero up. With one block,
    /// the upper triangle is left empty.
    fn pair_sums(&self, lags: &[f64]) -> Matrix {
        let table = twice_summed(lags, self.grid.nx, self.grid.ny);
        let centre = table.len() / 2;
        let corners = self.corners();
        let mut sums = Matrix::zeros(corners.len(), corners.len());
        for (j, second) in corners.iter().enumerate() {
            let [a, b, c, d] = second.map(|corner| &table[centre - corner..][..=centre]);
            let over_second = |corner: usize| (a[corner] + b[corner]) - (c[corner] + d[corner]);
            for (entry, first) in sums.column_mut(j)[j..].iter_mut().zip(&corners[j..]) {
                let same = over_second(first[0]) + over_second(first[1]);
                *entry = same - over_second(first[2]) - over_second(first[3]);
            }
        }
        if self.weights.len() > 1 { sums.mirrored() } else { sums }
    }

    /// The adjoint of that, for symmetric weights of which the lower triangle is read. It is halved.
    fn lag_weights(&self, weights: &Matrix) -> Vec<f64> {
        let (nx, ny) = (self.grid.nx, self.grid.ny);
        let mut table = vec![0.0; (2 * nx + 1) * (2 * ny + 1)];
        let centre = table.len() / 2;
        let corners = self.corners();
        for (j, second) in corners.iter().enumerate() {
            let mut weights = weights.column(j)[j..].to_vec();
            weights[0] *= 0.5;
            for (corner, sign) in second.iter().zip([1.0, 1.0, -1.0, -1.0]) {
                let shifted = &mut table[centre - corner..][..=centre];
                for (weight, &[a, b, c, d]) in weights.iter().zip(&corners[j..]) {
                    let term = sign * weight;
                    shifted[a] += term;
                    shifted[b] += term;
                    shifted[c] -= term;
                    shifted[d] -= term;
                }
            }
        }
        summed_inwards(&table, nx, ny)
    }

    /// Adds G C G' for a stationary field, whose `lags` are weighted `between` each pair of blocks.
    pub fn add_from_lags(&self, lags: &[f64], between: &Matrix, matrix: &mut Matrix) {
        let sums = self.pair_sums(lags);
        let count = self.rectangles.len();
        vectorised!(for (k, (second, _, weight)) in self.each().enumerate() {
            let parts = matrix.column_mut(k).chunks_mut(count).zip(&self.weights).enumerate();
            for (first, (part, weights)) in parts.skip(second) {
                let factor = weight * between.at(first, second);
                if factor != 0.0 {
                    let terms = part.iter_mut().zip(weights).zip(sums.column(k % count));
                    terms.for_each(|((entry, weight), sum)| *entry += factor * weight * sum);
                }
            }
        });
    }

    /// The gradients of tr(P G C G') / 2 in the `loadings` and the `lags` of a stationary field. That
    /// in a loading of zero is left out.
    pub fn trace_slopes(&self, lags: &[f64], loadings: &[f64], p: &Matrix) -> [Vec<f64>; 2] {
        let sums = self.pair_sums(lags).mirrored();
        let count = self.rectangles.len();
        let mut of_loadings = vec![0.0; loadings.len()];
        let mut of_sums = Matrix::zeros(count, count);
        let regions = self.each().enumerate().filter(|(_, region)| loadings[region.0] != 0.0);
        vectorised!(for (k, (second, _, weight)) in regions {
            let mut loaded = vec![0.0; count];
            for ((part, weights), loading) in
                p.column(k).chunks(count).zip(&self.weights).zip(loadings)
            {
                let terms = loaded.iter_mut().zip(part).zip(weights);
                terms.for_each(|((sum, entry), own)| *sum += weight * loading * own * entry);
            }
            of_loadings[second] += dot(&loaded, sums.column(k % count));
            add_scaled(of_sums.column_mut(k % count), loadings[second], &loaded);
        });
        [of_loadings, self.lag_weights(&of_sums)]
    }
}

/// The adjoint of [`twice_summed`], for weights on its table that cancel as those of rectangles do.
fn summed_inwards(table: &[f64], nx: usize, ny: usize) -> Vec<f64> {
    let stride = 2 * nx + 1;
    let mut lags = vec![0.0; (stride - 2) * ny];
    let mut slopes = vec![0.0; stride];
    let mut sums = vec![0.0; stride];
    let rows = table.chunks(stride).rev().zip(table.chunks(stride));
    for (out, (row, mirror)) in lags.chunks_mut(stride - 2).rev().zip(rows) {
        let values = row.iter().zip(mirror.iter().rev());
        for ((sum, slope), (value, mirrored)) in sums.iter_mut().zip(&mut slopes).zip(values) {
            *slope += value + mirrored;
            *sum += *slope;
        }
        let mut slope = 0.0;
        let mut total = 0.0;
        for (out, sum) in out.iter_mut().zip(&sums) {
            slope += sum;
            total += slope;
            *out = total;
        }
    }
    // The row at lag zero holds its own mirror image.
    lags[..stride - 2].iter_mut().for_each(|value| *value *= 0.5);
    lags
}

/// A table over the lags from -nx to nx and from -ny to ny whose second differences along both axes
/// are the covariances. Its values at the 16 lags between the corners of two rectangles give the sum
/// over all their pairs of cells. It is summed outwards from zero, so that it is small at short lags.
fn twice_summed(lags: &[f64], nx: usize, ny: usize) -> Vec<f64> {
    let stride = 2 * nx + 1;
    let mut table = vec![0.0; stride * (2 * ny + 1)];
    let mut slopes: Vec<f64> = lags[..stride - 2].iter().map(|value| -0.5 * value).collect();
    let mut sums = vec![0.0; stride - 2];
    let (lower, upper) = table.split_at_mut(ny * stride);
    let rows = upper.chunks_mut(stride).skip(1).zip(lower.chunks_mut(stride).rev());
    for ((row, mirror), lags) in rows.zip(lags.chunks(stride - 2)) {
        vectorised!(for ((sum, slope), value) in sums.iter_mut().zip(&mut slopes).zip(lags) {
            *slope += value;
            *sum += *slope;
        });
        let mut slope = [-0.5 * sums[nx - 1]; 2];
        let mut total = [0.0; 2];
        for lag in 0..nx {
            slope = [slope[0] + sums[nx - 1 + lag], slope[1] + sums[nx - 1 - lag]];
            total = [total[0] + slope[0], total[1] + slope[1]];
            (row[nx + lag + 1], row[nx - lag - 1]) = total.into();
            (mirror[nx - lag - 1], mirror[nx + lag + 1]) = total.into();
        }
    }
    table
}
