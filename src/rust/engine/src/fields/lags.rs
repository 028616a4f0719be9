//! The correlation between two cells of a grid, as a table over their lags.
//!
//! Between the field's averages over two cells it is the correlation function convolved with a
//! triangle along each axis. Near zero lag that integral is found by quadrature. Further out the
//! function is smooth, and a five-point filter with the triangle's moments gives it.

use super::{CellValue, Covariance};
use crate::geometry::Grid;
use crate::numerics::simd::{dot, max};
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

/// The sizes of a run of lags along one axis, in cells, with [`MARGIN`] more at each end.
pub(super) fn axis(count: usize, lag: impl Fn(f64) -> f64) -> Vec<f64> {
    (0..count + 2 * MARGIN).map(|k| lag(k as f64 - MARGIN as f64).abs()).collect()
}

fn inner(axis: &[f64]) -> &[f64] {
    &axis[MARGIN..axis.len() - MARGIN]
}

/// The correlation between the grid's first cell and each of its cells.
pub(super) fn lag_table(
    covariance: &Covariance,
    grid: &Grid,
    control: &Control,
) -> Result<Vec<f64>> {
    let axes = [grid.nx, grid.ny].map(|count| axis(count, |lag| lag));
    correlations(covariance, grid.step(), (&axes[0], &axes[1]), f64::INFINITY, control)
}

/// The correlation at each pair of lags from two of [`axis`], row by row. It is taken as zero
/// beyond the distance `reach`.
pub(super) fn correlations(
    covariance: &Covariance,
    step: (f64, f64),
    (across, up): (&[f64], &[f64]),
    reach: f64,
    control: &Control,
) -> Result<Vec<f64>> {
    let at_centres = |across: &[f64], up: &[f64]| -> Result<Vec<f64>> {
        let mut table = vec![0.0; across.len() * up.len()];
        let is_within = |lag: &f64| lag * step.0 < reach;
        let first = across.iter().position(is_within).unwrap_or(0);
        let end = across.iter().rposition(is_within).map_or(0, |last| last + 1);
        let squares: Vec<f64> = across[first..end].iter().map(|x| (x * step.0).powi(2)).collect();
        let mut distances = squares.clone();
        for (row, lag) in table.chunks_mut(across.len()).zip(up) {
            let rise = lag * step.1;
            if rise < reach {
                vectorised!(for (distance, square) in distances.iter_mut().zip(&squares) {
                    *distance = (square + rise * rise).sqrt();
                });
                covariance.correlations(&distances, &mut row[first..end]);
                control.check()?;
            }
        }
        Ok(table)
    };
    if covariance.cells == CellValue::Centre {
        return at_centres(inner(across), inner(up));
    }
    let mut table = filtered(&at_centres(across, up)?, across.len());
    integrate_near_zero(covariance, step, (inner(across), inner(up)), &mut table);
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

/// The distance beyond which the filter serves, for distances up to `longest`. Most spectra have
/// almost no floor, so that even a small step between the two methods would make them negative.
fn quadrature_reach(covariance: &Covariance, side: f64, longest: f64) -> f64 {
    if covariance.has_spectral_floor() {
        return NEAR as f64 * side;
    }
    let distances: Vec<f64> = (0..(longest / side) as usize + 5).map(|k| k as f64 * side).collect();
    let mut values = distances.clone();
    covariance.correlations(&distances, &mut values);
    let is_rough = |run: &[f64]| {
        let sixth = dot(run, &[1.0, -6.0, 15.0, -20.0, 15.0, -6.0, 1.0]);
        FILTER_ERROR * sixth.abs() > 1e-9
    };
    values.windows(7).rposition(is_rough).map_or(NEAR, |first| NEAR.max(first + 4)) as f64 * side
}

fn integrate_near_zero(
    covariance: &Covariance,
    step: (f64, f64),
    (across, up): (&[f64], &[f64]),
    table: &mut [f64],
) {
    let [width, height] = [across, up].map(|lags| lags.iter().copied().fold(0.0, max));
    let longest = (width * step.0).hypot(height * step.1);
    let reach = quadrature_reach(covariance, step.0.max(step.1), longest);
    let near = |lags: &[f64], side: f64| -> Vec<(usize, usize)> {
        let is_near = |(_, lag): &(usize, &f64)| lag.fract() == 0.0 && (*lag + 0.5) * side < reach;
        lags.iter().enumerate().filter(is_near).map(|(k, &lag)| (k, lag as usize)).collect()
    };
    let (columns, rows) = (near(across, step.0), near(up, step.1));
    let extent = |lags: &[(usize, usize)]| lags.iter().map(|lag| lag.1 + 1).max();
    let (Some(width), Some(height)) = (extent(&columns), extent(&rows)) else { return };
    let averages = averages(covariance, step, width, height);
    for &(row, y) in &rows {
        for &(column, x) in &columns {
            table[row * across.len() + column] = averages[y * (width + 1) + x];
        }
    }
}

/// The correlations of cell averages at lags under `width` and `height`, in rows of `width + 1`.
fn averages(covariance: &Covariance, step: (f64, f64), width: usize, height: usize) -> Vec<f64> {
    let mut sums = vec![0.0; (width + 1) * (height + 1)];
    // The triangle about lag zero has a mirror half.
    let copies = |lag: usize| if lag == 0 { 2.0 } else { 1.0 };
    for (x, y) in (0..height).flat_map(|y| (0..width).map(move |x| (x, y))) {
        let mut nodes = Vec::new();
        add_nodes(covariance.scale, step, [x as f64, y as f64], [1.0, 1.0], &mut nodes);
        let distance =
            |node: &[f64; 3]| ((node[0] * step.0).powi(2) + (node[1] * step.1).powi(2)).sqrt();
        let distances: Vec<f64> = nodes.iter().map(distance).collect();
        let mut values = distances.clone();
        covariance.correlations(&distances, &mut values);
        for ([u, v, weight], value) in nodes.into_iter().zip(values) {
            let (u, v) = (u - x as f64, v - y as f64);
            for (row, up) in [(y, 1.0 - v), (y + 1, v)] {
                for (column, across) in [(x, 1.0 - u), (x + 1, u)] {
                    let share = copies(row) * copies(column) * up * across;
                    sums[row * (width + 1) + column] += share * weight * value;
                }
            }
        }
    }
    sums
}

/// Adds the nodes and weights for a rectangle of lags. It is halved until it is no larger than its
/// distance from the cusp at zero, nor than the scale wherever the correlation is still falling.
fn add_nodes(
    scale: f64,
    step: (f64, f64),
    corner: [f64; 2],
    sides: [f64; 2],
    nodes: &mut Vec<[f64; 3]>,
) {
    let lengths = [sides[0] * step.0, sides[1] * step.1];
    let distance = (corner[0] * step.0).hypot(corner[1] * step.1);
    let smallest = scale.min(step.0).min(step.1) / 8.0;
    let allowed = distance.min(scale.max(distance / 4.0)).max(smallest);
    let longer = usize::from(lengths[1] > lengths[0]);
    if lengths[longer] > 1.01 * allowed && sides[longer] > 1e-9 {
        let (mut half, mut second) = (sides, corner);
        half[longer] /= 2.0;
        second[longer] += half[longer];
        add_nodes(scale, step, corner, half, nodes);
        return add_nodes(scale, step, second, half, nodes);
    }
    for (v, up) in GAUSS {
        nodes.extend(GAUSS.map(|(u, across)| {
            [corner[0] + u * sides[0], corner[1] + v * sides[1], across * up * sides[0] * sides[1]]
        }));
    }
}

/// The variance of a cell's value.
pub fn cell_variance(covariance: &Covariance, grid: &Grid) -> f64 {
    match covariance.cells {
        CellValue::Centre => covariance.variance,
        CellValue::Average => covariance.variance * averages(covariance, grid.step(), 1, 1)[0],
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fields::covariance::example;
    use crate::fields::{Plan, Route, TOLERANCE};
    use crate::geometry::{Cells, Rectangle};

    /// The midpoint rule over the differences between two cells' points.
    fn brute_force(covariance: &Covariance, (dx, dy): (f64, f64), lag: (usize, usize)) -> f64 {
        let offsets = || (0..600).map(|k| (f64::from(k) + 0.5) / 300.0 - 1.0);
        let row = |v: f64| -> f64 {
            let distance = |u: f64| ((lag.0 as f64 + u) * dx).hypot((lag.1 as f64 + v) * dy);
            offsets().map(|u| (1.0 - u.abs()) * covariance.correlation(distance(u))).sum()
        };
        offsets().map(|v| (1.0 - v.abs()) * row(v)).sum::<f64>() / 9e4
    }

    #[test]
    fn averages_over_cells_match_a_direct_sum() {
        let cases = [
            ("exponential", 0.01),
            ("exponential", 0.3),
            ("gaussian", 0.1),
            ("cauchy", 0.1),
            ("sinc", 0.04),
        ];
        for (family, scale) in cases {
            let covariance = example(family, 2.0, scale).on_cells(CellValue::Average);
            for (nx, ny) in [(12, 12), (7, 30)] {
                let grid = Grid { frame: Rectangle::UNIT, nx, ny };
                let table = lag_table(&covariance, &grid, &Control::default()).unwrap();
                for (x, y) in [(0, 0), (1, 0), (1, 2), (4, 4), (5, 0), (0, 5), (6, 11)] {
                    let expected = brute_force(&covariance, grid.step(), (x, y));
                    let error = (table[y * nx + x] - expected).abs();
                    assert!(error < 3e-5, "{family} {scale} {nx} ({x}, {y}): {error}");
                }
                assert!((cell_variance(&covariance, &grid) - 2.0 * table[0]).abs() < 1e-12);
            }
        }
    }

    #[test]
    fn averages_are_positive_definite_at_every_scale() {
        let control = &Control::default();
        for family in ["gaussian", "sinc", "bessel", "circular", "matern", "exponential"] {
            for (nx, ny) in [(8, 8), (20, 20), (10, 33)] {
                let cells = Cells::whole(Grid { frame: Rectangle::UNIT, nx, ny });
                let plan = Plan::dense(&cells, Route::Cholesky).unwrap().unwrap();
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
