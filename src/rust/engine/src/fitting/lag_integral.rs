//! Double integrals of a(u) b(v) f(|u - v|), for surfaces a and b that are constant on a grid's cells.
//!
//! The correlation of two step functions is bilinear between whole lags, and an FFT gives it at
//! those. The radial function enters only through its integrals over thin rings, so the result
//! holds even when f is far narrower than a cell.

use std::f64::consts::FRAC_PI_2;

use crate::geometry::Grid;
use crate::numerics::fourier::{Fourier, fast_length};

#[derive(Clone)]
pub struct LagIntegral {
    grid: Grid,
    torus: (usize, usize),
    /// Transforms of the grid's block and of the whole torus.
    block: Fourier,
    whole: Fourier,
}

/// The inner and outer radius of each ring, from the outer ones. The first ring is a disc.
fn rings(radii: &[f64]) -> impl Iterator<Item = (f64, f64)> + '_ {
    [0.0].into_iter().chain(radii.iter().copied()).zip(radii.iter().copied())
}

impl LagIntegral {
    /// For the pairs anywhere on the grid that are at most `reach` apart.
    pub fn padded(grid: Grid, reach: f64) -> Self {
        let (dx, dy) = grid.step();
        let padded =
            |n: usize, step: f64| fast_length(n + ((reach / step) as usize + 2).min(n + 1));
        Self::on_torus(grid, (padded(grid.nx, dx), padded(grid.ny, dy)))
    }

    pub fn on_torus(grid: Grid, (width, height): (usize, usize)) -> Self {
        let block = Fourier::with_block(width, height, grid.nx, grid.ny);
        let whole = Fourier::with_block(width, height, width, height);
        Self { grid, torus: (width, height), block, whole }
    }

    /// The spectrum of a surface, given its integral over each cell.
    pub fn transform(&mut self, masses: &[f64]) -> Vec<f64> {
        let mut spectrum = vec![0.0; self.block.spectrum_len()];
        self.block.analyse(masses, &mut spectrum);
        spectrum
    }

    /// Visits the lags in the first quadrant whose weighted sum is the mean over one ring.
    fn ring(&self, (inner, outer): (f64, f64), mut visit: impl FnMut(usize, usize, f64)) {
        let radius =
            2.0 * (inner * inner + inner * outer + outer * outer) / (3.0 * (inner + outer));
        let ((dx, dy), frame) = (self.grid.step(), self.grid.frame);
        let (from, to) =
            ((frame.width() / radius).min(1.0).acos(), (frame.height() / radius).min(1.0).asin());
        let count = (radius * (to - from) / dx.min(dy)).max(16.0) as usize;
        let (angle, share) = (
            (to - from) / count as f64,
            (to - from).max(0.0) / (count as f64 * FRAC_PI_2 * dx * dy),
        );
        let (turn, (mut sin, mut cos)) = (angle.sin_cos(), (from + 0.5 * angle).sin_cos());
        for _ in 0..count {
            let (u, v) = (radius * cos / dx, radius * sin / dy);
            let (column, row) = (u as usize, v as usize);
            let (u, v) = (u - column as f64, v - row as f64);
            for (column, along) in [(column, 1.0 - u), (column + 1, u)] {
                for (row, up) in [(row, 1.0 - v), (row + 1, v)] {
                    if column < self.grid.nx && row < self.grid.ny {
                        visit(column, row, share * along * up);
                    }
                }
            }
            (sin, cos) = (sin * turn.1 + cos * turn.0, cos * turn.1 - sin * turn.0);
        }
    }

    /// The places on the torus of a lag and its three reflections.
    fn reflections(&self, column: usize, row: usize) -> [usize; 4] {
        let (width, height) = self.torus;
        let (back, down) =
            (if column == 0 { 0 } else { width - column }, if row == 0 { 0 } else { height - row });
        [row * width + column, row * width + back, down * width + column, down * width + back]
    }

    /// For each ring, the mean over its lags of the correlation of two surfaces. `products` are those
    /// of their spectra, entry by entry.
    pub fn ring_means(&mut self, products: &[f64], radii: &[f64]) -> Vec<f64> {
        // Only the even part of the correlation survives a mean over a ring.
        let even =
            |(k, pair): (usize, &[f64])| [(pair[0] + pair[1]) * self.whole.weight(2 * k), 0.0];
        let spectrum: Vec<f64> = products.chunks_exact(2).enumerate().flat_map(even).collect();
        let mut lags = vec![0.0; self.torus.0 * self.torus.1];
        self.whole.synthesise(&spectrum, &mut lags);
        let mean = |ring: (f64, f64)| {
            let mut mean = 0.0;
            self.ring(ring, |column, row, weight| {
                let [up, _, down, _] = self.reflections(column, row);
                mean += 0.5 * weight * (lags[up] + lags[down]);
            });
            mean
        };
        rings(radii).map(mean).collect()
    }

    /// Weights by frequency for the radial function with the given `masses` on the rings. The double
    /// integral is the weighted sum of the product of two spectra.
    pub fn kernel(&mut self, masses: &[f64], radii: &[f64]) -> Vec<f64> {
        let mut lags = vec![0.0; self.torus.0 * self.torus.1];
        for (ring, &mass) in rings(radii).zip(masses).filter(|ring| *ring.1 != 0.0) {
            self.ring(ring, |column, row, weight| {
                for place in self.reflections(column, row) {
                    lags[place] += 0.25 * mass * weight;
                }
            });
        }
        let mut spectrum = vec![0.0; self.whole.spectrum_len()];
        self.whole.analyse(&lags, &mut spectrum);
        for (k, pair) in spectrum.chunks_exact_mut(2).enumerate() {
            pair.fill(pair[0] * self.whole.weight(2 * k));
        }
        spectrum
    }
}
