//! Circulant embedding (Wood and Chan, 1994): the grid is part of a torus, on which the Fourier
//! transform diagonalises any stationary covariance.
//!
//! Only lags within the grid must have the right covariance. The rest of the torus is free, and is
//! filled in whichever of four ways gives non-negative eigenvalues on the fewest cells.

use std::f64::consts::FRAC_PI_2;

use super::lags::{Axis, LagTable, MARGIN, correlations};
use super::{CellValue, Covariance, TOLERANCE};
use crate::geometry::Grid;
use crate::numerics::fourier::{Fourier, fast_length};
use crate::numerics::simd::{add_scaled, max, min};
use crate::{Control, Result};

/// How the covariance continues beyond the grid.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Tail {
    /// Sum the nearest copies. Valid once the padding is as wide as the covariance's range, which
    /// for a short range is well under the classical doubling.
    Wrapped,
    /// Take the shortest way round the torus: the classical embedding.
    Nearest,
    /// Let each coordinate of the lag slow to a halt at the middle of the torus. That removes the
    /// classical embedding's crease, which is what makes its eigenvalues negative at long ranges.
    Slowing,
    /// Beyond the grid's diameter, level off to a constant at the given radius (after Gneiting and
    /// others, 2006). This serves long-range covariances with a cusp at zero.
    CutOff(f64),
}

/// A torus to try.
#[derive(Debug, Clone, Copy, PartialEq)]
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
    pub fn candidates(
        covariance: &Covariance,
        grid: &Grid,
        limit: usize,
        tolerance: f64,
    ) -> Vec<Self> {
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
        // The longest lags to the left and to the right need cells of their own, unless they are alike.
        let spare = if covariance.is_isotropic() { 0.0 } else { 1.0 };
        add(2.0 * across + spare, 2.0 * up + spare, Tail::Nearest);
        let is_centre = covariance.cells == CellValue::Centre;
        let range = covariance.range(0.45 * tolerance) + if is_centre { 0.0 } else { dx.max(dy) };
        add(across + range / dx, up + range / dy, Tail::Wrapped);
        for share in [0.06, 0.12, 0.2, 0.28, 0.4, 0.6] {
            let side =
                |lags: f64, step: f64| 2.0 * (lags + MARGIN as f64 + share * diameter / step);
            add(side(across, dx), side(up, dy), Tail::Slowing);
        }
        let (slope, curvature) = derivatives(covariance, diameter);
        // From this radius on, a completely monotone covariance is certain to embed.
        let certain = (diameter * (diameter - 2.0 * slope / curvature)).sqrt();
        for factor in [1.25, 1.6, 2.2, 3.0, 4.5, 7.0] {
            let radius = factor * diameter;
            let side = |lags: f64, step: f64| lags + (radius / step).max(lags + spare);
            add(side(across, dx), side(up, dy), Tail::Nearest);
            if is_centre
                && covariance.is_isotropic()
                && slope < 0.0
                && curvature > 0.0
                && radius < 1.6 * certain
            {
                let radius = radius.min(certain);
                add(across + radius / dx, up + radius / dy, Tail::CutOff(radius));
            }
        }
        tori.sort_by_key(Self::size);
        tori
    }

    /// The correlation on the lower half of the torus, row by row. A row holds the lags from zero to
    /// half the width, and if the covariance is not isotropic then the negative ones too.
    fn half(&self, covariance: &Covariance, grid: &Grid, control: &Control) -> Result<Vec<f64>> {
        let (dx, dy) = grid.step();
        let reach = match self.tail {
            Tail::CutOff(radius) => return Ok(self.cut_off(covariance, grid, radius)),
            Tail::Wrapped => covariance.range(1e-4 * TOLERANCE) + 3.0 * dx.max(dy),
            Tail::Nearest | Tail::Slowing => f64::INFINITY,
        };
        let quadrant = |sign: f64| -> Result<Vec<f64>> {
            let mut values = vec![0.0; (self.width / 2 + 1) * (self.height / 2 + 1)];
            for up in self.lags(self.height, grid.ny) {
                for across in self.lags(self.width, grid.nx) {
                    let axes = (&across.times(sign), &up);
                    let copy = correlations(covariance, (dx, dy), axes, reach, control)?;
                    add_scaled(&mut values, 1.0, &copy);
                }
            }
            Ok(values)
        };
        let right = quadrant(1.0)?;
        if covariance.is_isotropic() {
            return Ok(right);
        }
        let left = quadrant(-1.0)?;
        let mut values = Vec::with_capacity(2 * right.len());
        for (right, left) in right.chunks(self.width / 2 + 1).zip(left.chunks(self.width / 2 + 1)) {
            values.extend_from_slice(right);
            values.extend(left[1..self.width / 2].iter().rev());
        }
        Ok(values)
    }

    /// The lags that stand for the first half of a side of the torus, once for each copy of the
    /// covariance. The grid has `cells` along that side.
    fn lags(&self, length: usize, cells: usize) -> Vec<Axis> {
        let (count, middle) = (length / 2 + 1, (length / 2) as f64);
        let straight = (cells - 1 + MARGIN) as f64;
        // Positive and negative lags meet in the middle, so there the lag's sign fades smoothly.
        let slowing = |lag: f64| {
            let beyond = (lag - straight).max(0.0) / (middle - straight);
            let slowed = lag - 0.5 * beyond * beyond * (middle - straight);
            [slowed, slowed * (FRAC_PI_2 * beyond).cos()]
        };
        match self.tail {
            Tail::Wrapped if cells > 1 => {
                vec![Axis::straight(0.0, count), Axis::straight(-(length as f64), count)]
            }
            Tail::Slowing if cells > 1 => vec![Axis::bent(count, slowing)],
            _ => vec![Axis::straight(0.0, count)],
        }
    }

    /// The whole torus from its lower [`Torus::half`]. Along a side with one cell there are no lags, and
    /// the field is made constant.
    fn unfolded(&self, half: &[f64], grid: &Grid) -> Vec<f64> {
        let (width, height) = (self.width, self.height);
        let stride = half.len() / (height / 2 + 1);
        let mut torus = Vec::with_capacity(self.size());
        for row in 0..height {
            let lag = if grid.ny == 1 { 0 } else { row.min(height - row) };
            let own = &half[lag * stride..][..stride];
            if grid.nx == 1 {
                torus.extend([own[0]; 2]);
            } else if stride < width {
                torus.extend_from_slice(own);
                torus.extend(own[1..width / 2].iter().rev());
            } else if row == lag {
                torus.extend_from_slice(own);
            } else {
                torus.extend(own[..1].iter().chain(own[1..].iter().rev()));
            }
        }
        torus
    }

    /// The largest difference between the correlations on the `torus` and those that the grid needs.
    fn misfit(&self, torus: &[f64], wanted: &LagTable, grid: &Grid) -> f64 {
        let gap = |(x, y): (usize, usize)| {
            let row = &torus[y * self.width..][..self.width];
            let right = row[x] - wanted.between((0, 0), (x, y));
            let left =
                row[if x == 0 { 0 } else { self.width - x }] - wanted.between((x, 0), (0, y));
            max(right.abs(), left.abs())
        };
        (0..grid.ny).flat_map(|y| (0..grid.nx).map(move |x| (x, y))).map(gap).fold(0.0, max)
    }

    fn cut_off(&self, covariance: &Covariance, grid: &Grid, radius: f64) -> Vec<f64> {
        let diameter = diameter(grid);
        let slope = derivatives(covariance, diameter).0;
        // The tail's slope is linear in the squared distance, and zero at the radius.
        let tail = |d: f64| {
            -slope * (radius - d).powi(2) * (2.0 * radius + d)
                / (3.0 * (radius * radius - diameter * diameter))
        };
        let level = covariance.correlation(diameter) - tail(diameter);
        let above_level = |d: f64| match d {
            _ if d >= radius => 0.0,
            _ if d > diameter => tail(d),
            _ => covariance.correlation(d) - level,
        };
        let copies = |length: usize, cells: usize, step: f64| -> Vec<Vec<f64>> {
            let both =
                |k: usize| [k, length - k].map(|lag| lag as f64 * step)[..cells.min(2)].to_vec();
            (0..=length / 2).map(both).collect()
        };
        let across = copies(self.width, grid.nx, grid.step().0);
        let mut values = Vec::new();
        for ys in copies(self.height, grid.ny, grid.step().1) {
            let column =
                |&x: &f64| ys.iter().map(|y| above_level((x * x + y * y).sqrt())).sum::<f64>();
            values.extend(across.iter().map(|xs| level + xs.iter().map(column).sum::<f64>()));
        }
        values
    }

    /// The transform of all the torus's cells.
    pub fn whole(&self) -> Fourier {
        Fourier::with_block(self.width, self.height, self.width, self.height)
    }

    /// Embeds a covariance, with the transform from [`Torus::whole`].
    pub fn embed(
        self,
        covariance: &Covariance,
        grid: &Grid,
        fourier: &Fourier,
        control: &Control,
    ) -> Result<Embedding> {
        let torus = self.unfolded(&self.half(covariance, grid, control)?, grid);
        let mut error = 0.0;
        if matches!(self.tail, Tail::Wrapped | Tail::CutOff(_)) {
            error = self.misfit(&torus, &LagTable::new(covariance, grid, control)?, grid);
        }
        let mut eigenvalues = vec![0.0; fourier.spectrum_len()];
        fourier.analyse(&torus, &mut eigenvalues);
        for (places, weight) in fourier.columns() {
            let mut negative = 0.0;
            for pair in eigenvalues[places].chunks_exact_mut(2) {
                negative += min(pair[0], 0.0);
                pair.fill(max(pair[0], 0.0));
            }
            error -= weight * negative;
        }
        Ok(Embedding { torus: self, eigenvalues, error })
    }
}
