//! Double integrals over a window of a(u) b(v) f(|u - v|), for surfaces a and b on a grid.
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
    /// The rings' outer radii.
    radii: Vec<f64>,
}

impl LagIntegral {
    /// Prepares integrals over the pairs that are at most `reach` apart.
    pub fn new(grid: Grid, reach: f64) -> Self {
        let ((dx, dy), reach) = (grid.step(), reach.min(grid.frame.diagonal()));
        let padded =
            |n: usize, step: f64| fast_length(n + ((reach / step) as usize + 2).min(n + 1));
        let (width, height) = (padded(grid.nx, dx), padded(grid.ny, dy));
        let cell = dx.min(dy);
        let mut radii = vec![1e-4 * cell.min(reach)];
        while let Some(&last) = radii.last().filter(|&&last| last < reach) {
            radii.push((last + (0.05 * last).min((0.25 * cell).max(0.005 * last))).min(reach));
        }
        let (block, whole) = (
            Fourier::with_block(width, height, grid.nx, grid.ny),
            Fourier::with_block(width, height, width, height),
        );
        Self { grid, torus: (width, height), block, whole, radii }
    }

    /// The outer radius of each ring. The first ring is a disc.
    pub fn radii(&self) -> &[f64] {
        &self.radii
    }

    /// The spectrum of a surface, given its integral over each cell.
    pub fn transform(&mut self, masses: &[f64]) -> Vec<f64> {
        let mut spectrum = vec![0.0; self.block.spectrum_len()];
        self.block.analyse(masses, &mut spectrum);
        spectrum
    }

    /// Visits the lags in the first quadrant whose weighted sum is the mean over one ring.
    fn ring(&self, ring: usize, mut visit: impl FnMut(usize, usize, f64)) {
        let (inner, outer) = (ring.checked_sub(1).map_or(0.0, |k| self.radii[k]), self.radii[ring]);
        let radius =
            2.0 * (inner * inner + inner * outer + outer * outer) / (3.0 * (inner + outer));
        let ((dx, dy), frame) = (self.grid.step(), self.grid.frame);
        let (from, to) =
            ((frame.width() / radius).min(1.0).acos(), (frame.height() / radius).min(1.0).asin());
        let count = (radius * (to - from) / dx.min(dy)).clamp(16.0, 96.0) as usize;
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

    /// For each ring, the mean over its lags of the correlation of two surfaces.
    pub fn ring_means(&mut self, a: &[f64], b: &[f64]) -> Vec<f64> {
        // Only the even part of the correlation survives a mean over a ring.
        let product = |(k, (a, b)): (usize, (&[f64], &[f64]))| {
            [(a[0] * b[0] + a[1] * b[1]) * self.whole.weight(2 * k), 0.0]
        };
        let mut spectrum: Vec<f64> =
            a.chunks_exact(2).zip(b.chunks_exact(2)).enumerate().flat_map(product).collect();
        let mut lags = vec![0.0; self.torus.0 * self.torus.1];
        self.whole.synthesise(&mut spectrum, &mut lags);
        let mean = |ring: usize| {
            let mut mean = 0.0;
            self.ring(ring, |column, row, weight| {
                let [up, _, down, _] = self.reflections(column, row);
                mean += 0.5 * weight * (lags[up] + lags[down]);
            });
            mean
        };
        (0..self.radii.len()).map(mean).collect()
    }

    /// For each cell, the integral of a surface against the radial function about that cell.
    pub fn convolve(&mut self, masses: &[f64], kernel: &[f64]) -> Vec<f64> {
        let (mut spectrum, mut cells) = (self.transform(masses), vec![0.0; masses.len()]);
        spectrum.iter_mut().zip(kernel).for_each(|(value, weight)| *value *= weight);
        self.block.synthesise(&mut spectrum, &mut cells);
        cells
    }

    /// Weights by frequency for the radial function whose integral over the disc of each radius is
    /// `cumulative`. The double integral is the weighted sum of the product of two spectra.
    pub fn kernel(&mut self, cumulative: &[f64]) -> Vec<f64> {
        let mut lags = vec![0.0; self.torus.0 * self.torus.1];
        for ring in 0..self.radii.len() {
            let mass = cumulative[ring] - ring.checked_sub(1).map_or(0.0, |k| cumulative[k]);
            self.ring(ring, |column, row, weight| {
                self.reflections(column, row)
                    .into_iter()
                    .for_each(|place| lags[place] += 0.25 * mass * weight);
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::Rectangle;
    use std::f64::consts::PI;

    #[test]
    fn close_pairs_in_a_rectangle_have_their_closed_form() {
        let frame = Rectangle { right: 2.0, ..Rectangle::UNIT };
        for (nx, ny, r) in [(1, 1, 0.6), (16, 5, 1e-3), (64, 32, 0.3), (9, 40, 0.95)] {
            let grid = Grid { frame, nx, ny };
            let mut integral = LagIntegral::new(grid, r);
            let spectrum = integral.transform(&vec![2.0 / grid.size() as f64; grid.size()]);
            let discs: Vec<f64> = integral.radii().iter().map(|r| PI * r * r).collect();
            let value: f64 = integral
                .kernel(&discs)
                .iter()
                .zip(&spectrum)
                .map(|(weight, s)| weight * s * s)
                .sum();
            let exact = 2.0 * PI * r * r - 4.0 * r.powi(3) + 0.5 * r.powi(4);
            assert!((value / exact - 1.0).abs() < 3e-4, "{nx} by {ny}: {value} against {exact}");
        }
    }
}
