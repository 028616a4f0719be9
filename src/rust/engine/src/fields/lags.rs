//! The correlation between two cells of a grid, as a table over their lags.
//!
//! Between the field's averages over two cells it is the correlation function convolved with a
//! triangle along each axis. Near zero lag that integral is found by quadrature. Further out the
//! function is smooth, and a five-point filter with the triangle's moments gives it.

use super::covariance::{Metric, Term};
use super::{CellValue, Covariance};
use crate::geometry::Grid;
use crate::numerics::simd::{add_scaled, dot, max};
use crate::{Control, Result, vectorised};

/// The lags that the filter reads on either side.
pub(super) const MARGIN: usize = 2;
/// Its weights at lags zero, one and two. They have the triangle's moments 1, 1/6 and 1/15.
const FILTER: [f64; 3] = [97.0 / 120.0, 0.1, -1.0 / 240.0];
/// Its error is this times the function's sixth difference.
const FILTER_ERROR: f64 = 5.1e-4;
/// The quadrature's least reach, in cells. Beyond it the filter's error at a cusp is under 1e-5.
const NEAR: usize = 5;
/// The four-point Gauss-Legendre rule on the unit interval.
const GAUSS: [(f64, f64); 4] = [
    (0.069_431_844_202_973_7, 0.173_927_422_568_726_9),
    (0.330_009_478_207_571_9, 0.326_072_577_431_273_1),
    (0.669_990_521_792_428_1, 0.326_072_577_431_273_1),
    (0.930_568_155_797_026_3, 0.173_927_422_568_726_9),
];

/// A run of lags along one axis, in cells, with [`MARGIN`] more at each end.
pub(super) struct Axis {
    lags: Vec<f64>,
    /// What stands for each in the metric's product x y. It differs just where a torus bends its lags.
    turning: Vec<f64>,
}

impl Axis {
    /// So many lags, from `first` up.
    pub fn straight(first: f64, count: usize) -> Self {
        Self::bent(count, |k| [first + k; 2])
    }

    /// `lag` gives both forms of the lag at each place.
    pub fn bent(count: usize, lag: impl Fn(f64) -> [f64; 2]) -> Self {
        let places = (0..count + 2 * MARGIN).map(|k| lag(k as f64 - MARGIN as f64));
        let (lags, turning) = places.map(<(f64, f64)>::from).unzip();
        Self { lags, turning }
    }

    pub fn times(mut self, sign: f64) -> Self {
        self.lags.iter_mut().chain(&mut self.turning).for_each(|lag| *lag *= sign);
        self
    }

    fn without_margins(&self) -> Self {
        let inner = |values: &[f64]| values[MARGIN..values.len() - MARGIN].to_vec();
        Self { lags: inner(&self.lags), turning: inner(&self.turning) }
    }
}

/// The correlation between any two cells of a grid.
pub struct LagTable {
    /// A row for each lag from zero up. It starts at the lag `-origin`, which is zero if the signs
    /// of the lags do not matter.
    values: Vec<f64>,
    origin: usize,
    width: usize,
}

impl LagTable {
    pub fn new(covariance: &Covariance, grid: &Grid, control: &Control) -> Result<Self> {
        let origin = if covariance.is_isotropic() { 0 } else { grid.nx - 1 };
        let width = origin + grid.nx;
        let axes = (&Axis::straight(-(origin as f64), width), &Axis::straight(0.0, grid.ny));
        let values = correlations(covariance, grid.step(), axes, f64::INFINITY, control)?;
        Ok(Self { values, origin, width })
    }

    /// For two cells' columns and rows.
    #[inline]
    pub fn between(&self, a: (usize, usize), b: (usize, usize)) -> f64 {
        let (low, high) = if a.1 <= b.1 { (a, b) } else { (b, a) };
        self.values[(high.1 - low.1) * self.width + (self.origin + high.0).abs_diff(low.0)]
    }
}

/// The correlation at each pair of lags, row by row. It is taken as zero beyond the distance `reach`.
pub(super) fn correlations(
    covariance: &Covariance,
    step: (f64, f64),
    (across, up): (&Axis, &Axis),
    reach: f64,
    control: &Control,
) -> Result<Vec<f64>> {
    let inner = (&across.without_margins(), &up.without_margins());
    let of_term = |term: &Term| {
        if covariance.cells == CellValue::Centre {
            return at_centres(term, step, inner, reach, control);
        }
        let centres = at_centres(term, step, (across, up), reach, control)?;
        let mut table = filtered(&centres, across.lags.len());
        integrate_near_zero(term, step, inner, &mut table);
        Ok(table)
    };
    if let [term] = covariance.terms() {
        return of_term(term);
    }
    let mut table = vec![0.0; inner.0.lags.len() * inner.1.lags.len()];
    for term in covariance.terms() {
        add_scaled(&mut table, term.share, &of_term(term)?);
    }
    Ok(table)
}

fn at_centres(
    term: &Term,
    step: (f64, f64),
    (across, up): (&Axis, &Axis),
    reach: f64,
    control: &Control,
) -> Result<Vec<f64>> {
    let Metric { xx, yy, xy } = term.metric();
    let mut table = vec![0.0; across.lags.len() * up.lags.len()];
    let is_within = |lag: &f64| lag.abs() * step.0 < reach;
    let first = across.lags.iter().position(is_within).unwrap_or(0);
    let end = across.lags.iter().rposition(is_within).map_or(0, |last| last + 1);
    let squares: Vec<f64> =
        across.lags[first..end].iter().map(|x| xx * (x * step.0).powi(2)).collect();
    let mut lengths = squares.clone();
    for (row, (lag, turning)) in
        table.chunks_mut(across.lags.len()).zip(up.lags.iter().zip(&up.turning))
    {
        let rise = lag.abs() * step.1;
        if rise < reach {
            let shear = 2.0 * xy * turning * step.0 * step.1;
            let columns = squares.iter().zip(&across.turning[first..end]);
            vectorised!(for (length, (square, x)) in lengths.iter_mut().zip(columns) {
                *length = max(square + yy * rise * rise + shear * x, 0.0).sqrt();
            });
            term.correlations(&lengths, &mut row[first..end]);
            control.check()?;
        }
    }
    Ok(table)
}

/// The filter along both axes, which uses up the margins.
fn filtered(table: &[f64], width: usize) -> Vec<f64> {
    let pass = |values: &[f64], stride: usize, out: &mut [f64]| {
        let [a, b, c, d, e] = [0, 1, 2, 3, 4].map(|k| &values[k * stride..][..out.len()]);
        vectorised!(for (k, out) in out.iter_mut().enumerate() {
            *out = FILTER[0] * c[k] + FILTER[1] * (b[k] + d[k]) + FILTER[2] * (a[k] + e[k]);
        });
    };
    let (columns, rows) = (width - 2 * MARGIN, table.len() / width - 2 * MARGIN);
    let mut line = vec![0.0; width];
    let mut result = vec![0.0; columns * rows];
    for (row, out) in result.chunks_mut(columns).enumerate() {
        pass(&table[row * width..], width, &mut line);
        pass(&line, 1, out);
    }
    result
}

/// The length beyond which the filter serves, for lengths up to `longest` and cells of this `side`.
/// Most spectra have almost no floor, so that even a small step between the two methods would make
/// them negative.
fn quadrature_reach(term: &Term, side: f64, longest: f64) -> f64 {
    if term.has_spectral_floor() {
        return NEAR as f64 * side;
    }
    let lengths: Vec<f64> = (0..(longest / side) as usize + 5).map(|k| k as f64 * side).collect();
    let mut values = lengths.clone();
    term.correlations(&lengths, &mut values);
    let is_rough = |run: &[f64]| {
        let sixth = dot(run, &[1.0, -6.0, 15.0, -20.0, 15.0, -6.0, 1.0]);
        FILTER_ERROR * sixth.abs() > 1e-9
    };
    values.windows(7).rposition(is_rough).map_or(NEAR, |first| NEAR.max(first + 4)) as f64 * side
}

fn integrate_near_zero(
    term: &Term,
    step: (f64, f64),
    (across, up): (&Axis, &Axis),
    table: &mut [f64],
) {
    let [width, height] =
        [across, up].map(|axis| axis.lags.iter().map(|lag| lag.abs()).fold(0.0, max));
    let longest = (width * step.0).hypot(height * step.1) / term.ratio();
    let reach = quadrature_reach(term, step.0.max(step.1) / term.ratio(), longest);
    let extents = term.metric().extents();
    let near = |axis: &Axis, cells: f64| -> Vec<(usize, isize)> {
        let is_near = |&k: &usize| axis.lags[k].fract() == 0.0 && axis.lags[k].abs() + 0.5 < cells;
        (0..axis.lags.len()).filter(is_near).map(|k| (k, axis.lags[k] as isize)).collect()
    };
    let columns = near(across, reach * extents.0 / step.0);
    let rows = near(up, reach * extents.1 / step.1);
    let extent = |lags: &[(usize, isize)]| lags.iter().map(|lag| lag.1.unsigned_abs() + 1).max();
    let (Some(width), Some(height)) = (extent(&columns), extent(&rows)) else { return };
    let averages = Averages::new(term, step, width, height);
    for &(row, y) in &rows {
        for &(column, x) in &columns {
            table[row * across.lags.len() + column] = averages.at(x, y);
        }
    }
}

/// The correlations of cell averages at short lags. The triangle about a lag on an axis reaches into
/// the next quadrant, so the integrals over each of two quadrants are kept.
struct Averages {
    quadrants: [Vec<f64>; 2],
    stride: usize,
}

impl Averages {
    /// For lags under `width` and `height`.
    fn new(term: &Term, step: (f64, f64), width: usize, height: usize) -> Self {
        let integrals = |metric: Metric| Quadrant { term, metric, step }.integrals(width, height);
        let first = integrals(term.metric());
        let second = match term.anisotropy {
            Some(_) => integrals(term.metric().mirrored()),
            None => first.clone(),
        };
        Self { quadrants: [first, second], stride: width + 1 }
    }

    fn at(&self, x: isize, y: isize) -> f64 {
        let place = y.unsigned_abs() * self.stride + x.unsigned_abs();
        let [first, second] = self.quadrants.each_ref().map(|quadrant| quadrant[place]);
        match (x * y).signum() {
            1 => first,
            -1 => second,
            _ if x == y => 2.0 * (first + second),
            _ => first + second,
        }
    }
}

/// A term at positive lags, in some metric.
struct Quadrant<'a> {
    term: &'a Term,
    metric: Metric,
    step: (f64, f64),
}

impl Quadrant<'_> {
    /// Its integrals against the triangles about the lags, in rows of `width + 1`.
    fn integrals(&self, width: usize, height: usize) -> Vec<f64> {
        let mut sums = vec![0.0; (width + 1) * (height + 1)];
        let (mut nodes, mut lengths) = (Vec::new(), Vec::new());
        for (x, y) in (0..height).flat_map(|y| (0..width).map(move |x| (x, y))) {
            nodes.clear();
            lengths.clear();
            self.add_nodes([x as f64, y as f64], [1.0, 1.0], &mut nodes);
            lengths.extend(nodes.iter().map(|node| self.length(node[0], node[1])));
            let mut values = lengths.clone();
            self.term.correlations(&lengths, &mut values);
            for (&[u, v, weight], value) in nodes.iter().zip(values) {
                let (u, v) = (u - x as f64, v - y as f64);
                for (row, up) in [(y, 1.0 - v), (y + 1, v)] {
                    for (column, across) in [(x, 1.0 - u), (x + 1, u)] {
                        sums[row * (width + 1) + column] += up * across * weight * value;
                    }
                }
            }
        }
        sums
    }

    fn length(&self, x: f64, y: f64) -> f64 {
        self.metric.length(x * self.step.0, y * self.step.1)
    }

    /// Adds the nodes and weights for a rectangle of lags. It is halved until it is no larger than its
    /// distance from the cusp at zero, nor than the scale wherever the correlation is still falling.
    fn add_nodes(&self, corner: [f64; 2], sides: [f64; 2], nodes: &mut Vec<[f64; 3]>) {
        let scale = self.term.scale;
        let lengths = [self.length(sides[0], 0.0), self.length(0.0, sides[1])];
        let to_corner =
            |[x, y]: [f64; 2]| self.length(corner[0] + x * sides[0], corner[1] + y * sides[1]);
        let distance = [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]].map(to_corner).into_iter();
        let distance = distance.fold(f64::INFINITY, f64::min);
        let smallest = scale.min(self.length(1.0, 0.0)).min(self.length(0.0, 1.0)) / 8.0;
        let allowed = distance.min(scale.max(distance / 4.0)).max(smallest);
        let longer = usize::from(lengths[1] > lengths[0]);
        if lengths[longer] > 1.01 * allowed && sides[longer] > 1e-9 {
            let (mut half, mut second) = (sides, corner);
            half[longer] /= 2.0;
            second[longer] += half[longer];
            self.add_nodes(corner, half, nodes);
            return self.add_nodes(second, half, nodes);
        }
        for (v, up) in GAUSS {
            nodes.extend(GAUSS.map(|(u, across)| {
                [
                    corner[0] + u * sides[0],
                    corner[1] + v * sides[1],
                    across * up * sides[0] * sides[1],
                ]
            }));
        }
    }
}

/// The variance of a cell's value.
pub fn cell_variance(covariance: &Covariance, grid: &Grid) -> f64 {
    let averaged = |term: &Term| term.share * Averages::new(term, grid.step(), 1, 1).at(0, 0);
    match covariance.cells {
        CellValue::Centre => covariance.variance,
        CellValue::Average => {
            covariance.variance * covariance.terms().iter().map(averaged).sum::<f64>()
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fields::covariance::{example, example_sum};
    use crate::fields::{Plan, Route, TOLERANCE};
    use crate::geometry::{Cells, Rectangle};

    /// The midpoint rule over the differences between two cells' points.
    fn brute_force(covariance: &Covariance, (dx, dy): (f64, f64), lag: (f64, f64)) -> f64 {
        let offsets = || (0..600).map(|k| (f64::from(k) + 0.5) / 300.0 - 1.0);
        let row = |v: f64| -> f64 {
            let at = |u: f64| covariance.correlation_at_lag((lag.0 + u) * dx, (lag.1 + v) * dy);
            offsets().map(|u| (1.0 - u.abs()) * at(u)).sum()
        };
        offsets().map(|v| (1.0 - v.abs()) * row(v)).sum::<f64>() / 9e4
    }

    #[test]
    fn averages_over_cells_match_a_direct_sum() {
        let cases = [
            example("exponential", 2.0, 0.01),
            example("exponential", 2.0, 0.3),
            example("gaussian", 2.0, 0.1),
            example("cauchy", 2.0, 0.1),
            example("sinc", 2.0, 0.04),
            example_sum(0.2, 0.4, 25.0),
            example_sum(0.3, 0.08, 130.0),
        ];
        for (case, covariance) in cases.into_iter().enumerate() {
            let covariance = covariance.on_cells(CellValue::Average);
            for (nx, ny) in [(12, 12), (7, 30)] {
                let grid = Grid { frame: Rectangle::UNIT, nx, ny };
                let table = LagTable::new(&covariance, &grid, &Control::default()).unwrap();
                for (x, y) in [(2, 0), (3, 0), (3, 2), (1, 1), (0, 3), (6, 4), (2, 5), (6, 11)] {
                    let expected =
                        brute_force(&covariance, grid.step(), (x as f64 - 2.0, y as f64));
                    let error = (table.between((x, y), (2, 0)) - expected).abs();
                    assert!(error < 3e-5, "{case} {nx} ({x}, {y}): {error}");
                }
                let variance = covariance.variance * table.between((0, 0), (0, 0));
                assert!((cell_variance(&covariance, &grid) - variance).abs() < 1e-12);
            }
        }
    }

    #[test]
    fn averages_are_positive_definite_at_every_scale() {
        let control = &Control::default();
        for family in ["gaussian", "sinc", "bessel", "circular", "matern", "exponential"] {
            for (nx, ny) in [(8, 8), (20, 20), (10, 33)] {
                let cells = Cells::whole(Grid { frame: Rectangle::UNIT, nx, ny });
                let plan = Plan::dense(&cells, Route::Cholesky, 0).unwrap().unwrap();
                for lengths in [0.1, 0.35, 0.7, 1.5, 3.0, 5.0, 8.0, 15.0, 40.0] {
                    let covariance =
                        example(family, 1.0, lengths / nx as f64).on_cells(CellValue::Average);
                    let error = plan.field(&covariance, control).unwrap().unwrap().error;
                    assert!(error <= TOLERANCE, "{family} {nx} {lengths}: {error}");
                }
            }
        }
    }
}
