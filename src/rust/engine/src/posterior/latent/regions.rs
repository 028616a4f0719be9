//! A few hundred rectangles, small where the data are informative, on which the field is averaged.
//!
//! Row j of the matrix G is the average over rectangle j times the root of the information that it
//! stands for. So G'G resembles the Fisher information, at every scale that the rectangles resolve.

use std::ops::Range;

use super::component::GaussianPrior;
use crate::geometry::{Cells, Grid};
use crate::numerics::dense::Matrix;
use crate::numerics::simd::sum;
use crate::vectorised;

/// A group of sites is not split once its information about the variation within it is under this.
const NEGLIGIBLE: f64 = 0.1;

struct Region {
    block: usize,
    columns: Range<usize>,
    rows: Range<usize>,
    /// Its places in a field.
    runs: Vec<Range<usize>>,
    /// The root of its information, over its number of sites.
    weight: f64,
}

pub struct Regions {
    grid: Grid,
    /// The number of sites in a block.
    sites: usize,
    /// In the order of their blocks.
    regions: Vec<Region>,
}

/// Some sites of one block, each a column, a row and an information.
struct Group {
    block: usize,
    members: Vec<[f64; 3]>,
    information: f64,
    /// The mean and variance of the columns and of the rows, weighted by information.
    mean: [f64; 2],
    variance: [f64; 2],
}

impl Group {
    fn new(block: usize, members: Vec<[f64; 3]>) -> Self {
        let information: f64 = members.iter().map(|member| member[2]).sum();
        let moment = |axis: usize, about: f64, power: i32| {
            let terms = members.iter().map(|member| member[2] * (member[axis] - about).powi(power));
            terms.sum::<f64>() / information
        };
        let mean = [0, 1].map(|axis| moment(axis, 0.0, 1));
        let variance = [0, 1].map(|axis| moment(axis, mean[axis], 2));
        Self { block, members, information, mean, variance }
    }

    /// The variances along the axes, in the window's unit.
    fn spreads(&self, grid: &Grid) -> [f64; 2] {
        let (dx, dy) = grid.step();
        [self.variance[0] * dx * dx, self.variance[1] * dy * dy]
    }

    /// The information about what the group's average leaves out.
    fn unresolved(&self, grid: &Grid, variogram: &Variogram) -> f64 {
        if self.members.len() == 1 {
            return 0.0;
        }
        self.information * variogram.at((2.0 * sum(&self.spreads(grid))).sqrt())
    }

    /// The two sides of its centre, across its longer axis, unless one would be empty.
    fn halves(&self, grid: &Grid) -> Option<[Self; 2]> {
        let spreads = self.spreads(grid);
        let axis = usize::from(spreads[1] > spreads[0]);
        let (low, high): (Vec<_>, Vec<_>) =
            self.members.iter().partition(|member| member[axis] < self.mean[axis]);
        (!low.is_empty() && !high.is_empty())
            .then(|| [low, high].map(|members| Self::new(self.block, members)))
    }

    /// The rectangle with the same mean and variances, unless it holds no site.
    fn region(&self, sites: &Cells) -> Option<Region> {
        let grid = &sites.grid;
        let side = |axis: usize, cells: usize| {
            let length =
                ((12.0 * self.variance[axis] + 1.0).sqrt().round() as usize).clamp(1, cells);
            let start = (self.mean[axis] - 0.5 * (length - 1) as f64).round() as usize;
            let start = start.min(cells - length);
            start..start + length
        };
        let (columns, rows) = (side(0, grid.nx), side(1, grid.ny));
        let place = |cell: usize| {
            self.block * sites.len() + sites.indices.partition_point(|&own| own < cell)
        };
        let run =
            |row: usize| place(row * grid.nx + columns.start)..place(row * grid.nx + columns.end);
        let runs: Vec<_> = rows.clone().map(run).filter(|run| !run.is_empty()).collect();
        let count: usize = runs.iter().map(Range::len).sum();
        let weight = self.information.sqrt() / count as f64;
        (count > 0).then_some(Region { block: self.block, columns, rows, runs, weight })
    }
}

/// The prior's semivariogram in one block, at multiples of a `step`.
struct Variogram {
    step: f64,
    values: Vec<f64>,
}

impl Variogram {
    /// Reads it from the covariances of the block's first site.
    fn new(prior: &GaussianPrior, sites: &Cells, block: usize) -> Self {
        let mut unit = vec![0.0; prior.sites];
        unit[block * sites.len()] = 1.0;
        let covariances = &prior.covariance(&unit)[block * sites.len()..][..sites.len()];
        let (dx, dy) = sites.grid.step();
        let step = dx.min(dy).max(dx.max(dy) / 8.0);
        let origin = sites.grid.position(sites.indices[0]);
        let mut values = vec![0.0f64; 2];
        for ((column, row), covariance) in sites.positions().zip(covariances) {
            let lag = [column.abs_diff(origin.0) as f64 * dx, row.abs_diff(origin.1) as f64 * dy];
            let bin = ((lag[0] * lag[0] + lag[1] * lag[1]).sqrt() / step).round() as usize;
            values.resize(values.len().max(bin + 1), 0.0);
            values[bin] = values[bin].max(covariances[0] - covariance);
        }
        (1..values.len()).for_each(|bin| values[bin] = values[bin].max(values[bin - 1]));
        Self { step, values }
    }

    fn at(&self, distance: f64) -> f64 {
        let place = (distance / self.step).min(self.values.len() as f64 - 1.000_001);
        let bin = place as usize;
        self.values[bin] + place.fract() * (self.values[bin + 1] - self.values[bin])
    }
}

impl Regions {
    pub fn none(sites: &Cells) -> Self {
        Self { grid: sites.grid, sites: sites.len(), regions: Vec::new() }
    }

    /// Splits whichever group of sites leaves most unresolved, until that is negligible or the
    /// regions' algebra would cost more than the field's own.
    pub fn new(sites: &Cells, information: &[f64], prior: &GaussianPrior) -> Self {
        let grid = &sites.grid;
        let blocks = information.len() / sites.len();
        let most = 150.0 * (prior.dimension() as f64 / 16_384.0).powf(0.41);
        let variograms: Vec<_> =
            (0..blocks).map(|block| Variogram::new(prior, sites, block)).collect();
        let ranked = |group: Group| (group.unresolved(grid, &variograms[group.block]), group);
        let mut groups = Vec::new();
        for (block, information) in information.chunks(sites.len()).enumerate() {
            let informed = sites.positions().zip(information).filter(|site| *site.1 > 1e-200);
            let members: Vec<_> = informed.map(|((x, y), &w)| [x as f64, y as f64, w]).collect();
            groups.extend((!members.is_empty()).then(|| ranked(Group::new(block, members))));
        }
        while (groups.len() as f64) < most.max(100.0) {
            let worst = (0..groups.len()).max_by(|&a, &b| groups[a].0.total_cmp(&groups[b].0));
            let Some(worst) = worst.filter(|&k| groups[k].0 > NEGLIGIBLE) else { break };
            match groups[worst].1.halves(grid) {
                Some([low, high]) => {
                    groups[worst] = ranked(low);
                    groups.push(ranked(high));
                }
                None => groups[worst].0 = 0.0,
            }
        }
        let mut regions: Vec<_> = groups.iter().filter_map(|group| group.1.region(sites)).collect();
        regions.sort_by_key(|region| (region.block, region.rows.start, region.columns.start));
        Self { regions, ..Self::none(sites) }
    }

    pub fn len(&self) -> usize {
        self.regions.len()
    }

    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// G f.
    pub fn averages(&self, field: &[f64]) -> Vec<f64> {
        let average = |region: &Region| {
            let sums = region.runs.iter().map(|run| field[run.clone()].iter().sum::<f64>());
            region.weight * sums.sum::<f64>()
        };
        self.regions.iter().map(average).collect()
    }

    /// Adds `factor` times G' v to `field`.
    pub fn add_spread(&self, field: &mut [f64], factor: f64, values: &[f64]) {
        for (region, value) in self.regions.iter().zip(values) {
            let share = factor * value * region.weight;
            for run in &region.runs {
                field[run.clone()].iter_mut().for_each(|site| *site += share);
            }
        }
    }

    /// Adds M f to `weights`, where M = G'G is what the data add to the prior's precision.
    pub fn add_precision(&self, field: &[f64], weights: &mut [f64]) {
        self.add_spread(weights, 1.0, &self.averages(field));
    }

    /// At each site, the weighted mean of `values` over the regions that cover it, or zero.
    pub fn smoothed(&self, values: &[f64], weights: &[f64]) -> Vec<f64> {
        let products: Vec<f64> = values.iter().zip(weights).map(|(a, b)| a * b).collect();
        let [sums, totals] = [&products[..], weights].map(|terms| {
            let mut spread = vec![0.0; values.len()];
            self.add_spread(&mut spread, 1.0, &self.averages(terms));
            spread
        });
        sums.iter()
            .zip(totals)
            .map(|(sum, total)| if total > 0.0 { sum / total } else { 0.0 })
            .collect()
    }

    /// Adds G C G' for a field with a dense `factor`, which enters each block by its loading.
    pub fn add_from_factor(
        &self,
        factor: &Matrix,
        amplitudes: &[f64],
        loadings: &[f64],
        matrix: &mut Matrix,
    ) {
        let entry = |normal: usize, k: usize| {
            let Region { block, runs, weight, .. } = &self.regions[k];
            let first = block * self.sites;
            let column = factor.column(normal);
            let sums = runs.iter().map(|run| sum(&column[run.start - first..run.end - first]));
            weight * loadings[*block] * amplitudes[normal] * sums.sum::<f64>()
        };
        let averaged = Matrix::from_fn(factor.width(), self.len(), entry);
        matrix.add(&averaged.transpose_times(&averaged));
    }

    /// Adds G C G' for a stationary field. `lags` has the covariance at the lags from 1 - nx to
    /// nx - 1 across, in a row for each lag from zero up. `between` weights it by pair of blocks.
    pub fn add_from_lags(&self, lags: &[f64], between: &Matrix, matrix: &mut Matrix) {
        let table = twice_summed(lags, self.grid.nx, self.grid.ny);
        let (stride, centre) = (2 * self.grid.nx + 1, table.len() / 2);
        // The first two corners count positively.
        let corners = |Region { columns: x, rows: y, .. }: &Region| {
            [(x.start, y.start), (x.end, y.end), (x.start, y.end), (x.end, y.start)]
                .map(|(column, row)| row * stride + column)
        };
        let corners: Vec<[usize; 4]> = self.regions.iter().map(corners).collect();
        for (j, second) in self.regions.iter().enumerate() {
            let [a, b, c, d] = corners[j].map(|corner| &table[centre - corner..][..=centre]);
            let over_second = |corner: usize| (a[corner] + b[corner]) - (c[corner] + d[corner]);
            let pairs = self.regions[j..].iter().zip(&corners[j..]);
            for (entry, (first, corners)) in matrix.column_mut(j)[j..].iter_mut().zip(pairs) {
                let weight = between.at(first.block, second.block) * first.weight * second.weight;
                if weight != 0.0 {
                    let same = over_second(corners[0]) + over_second(corners[1]);
                    *entry += weight * (same - over_second(corners[2]) - over_second(corners[3]));
                }
            }
        }
    }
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
