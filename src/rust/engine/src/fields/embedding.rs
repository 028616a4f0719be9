//! Circulant embedding (Wood and Chan, 1994): the grid is part of a torus, on which the Fourier
//! transform diagonalises any stationary covariance.
//!
//! Only lags within the grid must have the right covariance. The rest of the torus is free, and is
//! filled in whichever of three ways gives non-negative eigenvalues on the fewest cells.

use super::{Covariance, TOLERANCE};
use crate::geometry::Grid;
use crate::numerics::fourier::{Fourier, fast_length};
use crate::numerics::simd::{max, min};
use crate::{Control, Result, vectorised};

/// How the covariance continues beyond the grid.
#[derive(Debug, Clone, Copy)]
enum Tail {
    /// Sum the nearest copies. Valid once the padding is as wide as the covariance's range, which
    /// for a short range is well under the classical doubling.
    Wrapped,
    /// Take the shortest way round the torus: the classical embedding.
    Nearest,
    /// Beyond the grid's diameter, level off to a constant at the given radius (after Gneiting and
    /// others, 2006). This serves long-range covariances with a cusp at zero.
    CutOff(f64),
}

/// A torus to try.
#[derive(Debug, Clone, Copy)]
pub struct Torus {
    pub width: usize,
    pub height: usize,
    tail: Tail,
}

/// The eigenvalues of the correlation on a torus, laid out as a spectrum and floored at zero.
#[derive(Debug, Clone)]
pub struct Embedding {
    pub torus: Torus,
    pub eigenvalues: Vec<f64>,
    /// A bound on the error of any correlation within the grid.
    pub error: f64,
}

fn diameter(grid: &Grid) -> f64 {
    let (dx, dy) = grid.step();
    ((grid.nx - 1) as f64 * dx).hypot((grid.ny - 1) as f64 * dy)
}

/// The first two derivatives of the correlation.
fn derivatives(covariance: &Covariance, at: f64) -> (f64, f64) {
    let step = 1e-3 * at;
    let [before, here, after] = [at - step, at, at + step].map(|d| covariance.correlation(d));
    ((after - before) / (2.0 * step), (after - 2.0 * here + before) / (step * step))
}

impl Torus {
    pub fn size(&self) -> usize {
        self.width * self.height
    }

    /// The tori worth trying, smallest first. None but the first is larger than `limit`.
    pub fn candidates(covariance: &Covariance, grid: &Grid, limit: usize) -> Vec<Self> {
        let ((dx, dy), diameter) = (grid.step(), diameter(grid));
        let mut tori = Vec::new();
        let mut add = |width: f64, height: f64, tail: Tail| {
            let side = |cells: f64, n: usize| if n == 1 { 2.0 } else { cells.ceil().max(n as f64) };
            let (width, height) = (side(width, grid.nx), side(height, grid.ny));
            if tori.is_empty() || width * height <= limit as f64 {
                tori.push(Self {
                    width: fast_length(width as usize),
                    height: fast_length(height as usize),
                    tail,
                });
            }
        };
        let (across, up) = ((grid.nx - 1) as f64, (grid.ny - 1) as f64);
        add(2.0 * across, 2.0 * up, Tail::Nearest);
        let range = covariance.range(0.45 * TOLERANCE);
        add(across + range / dx, up + range / dy, Tail::Wrapped);
        let (slope, curvature) = derivatives(covariance, diameter);
        // From this radius on, a completely monotone covariance is certain to embed.
        let certain = (diameter * (diameter - 2.0 * slope / curvature)).sqrt();
        for factor in [1.25, 1.6, 2.2, 3.0, 4.5, 7.0] {
            let radius = factor * diameter;
            add(across + (radius / dx).max(across), up + (radius / dy).max(up), Tail::Nearest);
            if slope < 0.0 && curvature > 0.0 && radius < 1.6 * certain {
                let radius = radius.min(certain);
                add(across + radius / dx, up + radius / dy, Tail::CutOff(radius));
            }
        }
        tori.sort_by_key(Self::size);
        tori
    }

    /// The correlation at each lag of the torus's first quadrant, row by row.
    fn quadrant(
        &self,
        covariance: &Covariance,
        grid: &Grid,
        control: &Control,
    ) -> Result<Vec<f64>> {
        let diameter = diameter(grid);
        let (radius, slope) = match self.tail {
            Tail::CutOff(radius) => (radius, derivatives(covariance, diameter).0),
            Tail::Wrapped => (covariance.range(1e-4 * TOLERANCE), 0.0),
            Tail::Nearest => (f64::INFINITY, 0.0),
        };
        // The tail's slope is linear in the squared distance, and zero at the radius.
        let above_level = |d: f64| {
            -slope * (radius - d).powi(2) * (2.0 * radius + d)
                / (3.0 * (radius * radius - diameter * diameter))
        };
        let cut_off = matches!(self.tail, Tail::CutOff(_));
        let level =
            if cut_off { covariance.correlation(diameter) - above_level(diameter) } else { 0.0 };
        // Along a side with one cell there are no lags, and the field is made constant.
        let lags = |length: usize, n: usize, step: f64| -> Vec<Vec<f64>> {
            let step = if n == 1 { 0.0 } else { step };
            let copies = if n == 1 || matches!(self.tail, Tail::Nearest) { 1 } else { 2 };
            let from =
                |start: usize| (0..=length / 2).map(move |k| k.abs_diff(start) as f64 * step);
            [0, length][..copies].iter().map(|&start| from(start).collect()).collect()
        };
        let across = lags(self.width, grid.nx, grid.step().0);
        let up = lags(self.height, grid.ny, grid.step().1);
        let mut values = vec![level; across[0].len() * up[0].len()];
        let (mut distances, mut correlations) = (across[0].clone(), across[0].clone());
        for (row, sums) in values.chunks_mut(across[0].len()).enumerate() {
            for y in up.iter().map(|ys| ys[row]).filter(|&y| y < radius) {
                for xs in &across {
                    vectorised!(for (distance, x) in distances.iter_mut().zip(xs) {
                        *distance = (x * x + y * y).sqrt();
                    });
                    covariance.correlations(&distances, &mut correlations);
                    for ((sum, &d), value) in sums.iter_mut().zip(&distances).zip(&correlations) {
                        *sum += match d {
                            d if d >= radius => 0.0,
                            d if cut_off && d > diameter => above_level(d),
                            _ => value - level,
                        };
                    }
                }
            }
            control.check()?;
        }
        Ok(values)
    }

    /// The transform of all the torus's cells.
    pub fn whole(&self) -> Fourier {
        Fourier::with_block(self.width, self.height, self.width, self.height)
    }

    /// Embeds a covariance whose correlations at the grid's own lags are `lags`, with the transform
    /// from [`Torus::whole`].
    pub fn embed(
        self,
        covariance: &Covariance,
        grid: &Grid,
        lags: &[f64],
        fourier: &mut Fourier,
        control: &Control,
    ) -> Result<Embedding> {
        let (width, height) = (self.width, self.height);
        let quadrant = self.quadrant(covariance, grid, control)?;
        let mut torus = Vec::with_capacity(self.size());
        for row in 0..height {
            let half = &quadrant[row.min(height - row) * (width / 2 + 1)..][..=width / 2];
            torus.extend(half.iter().chain(half[1..width / 2].iter().rev()));
        }
        let gaps = torus
            .chunks(width)
            .zip(lags.chunks(grid.nx))
            .flat_map(|(got, wanted)| got.iter().zip(wanted));
        let mut error = gaps.map(|(got, wanted): (&f64, _)| (got - wanted).abs()).fold(0.0, max);
        let mut eigenvalues = vec![0.0; fourier.spectrum_len()];
        fourier.analyse(&torus, &mut eigenvalues);
        for (column, weight) in fourier.columns(&mut eigenvalues) {
            let mut negative = 0.0;
            for pair in column.chunks_exact_mut(2) {
                negative += min(pair[0], 0.0);
                pair.fill(max(pair[0], 0.0));
            }
            error -= weight * negative;
        }
        Ok(Embedding { torus: self, eigenvalues, error })
    }
}
