//! Chooses the regions, by splitting the sites where the data say most about the field's detail.

use std::ops::Range;

use super::{Rectangle, Regions};
use crate::geometry::{Cells, Grid};
use crate::numerics::simd::{add_scaled, sum};
use crate::posterior::latent::component::GaussianPrior;

/// A group of sites is not split once its information about the variation within it is under this.
const NEGLIGIBLE: f64 = 0.1;

#[derive(Clone, Copy)]
struct Member {
    site: usize,
    /// Its column and row.
    at: [f64; 2],
    /// In all the blocks together.
    information: f64,
}

struct Group {
    members: Vec<Member>,
    information: f64,
    /// The mean and variance of the columns and of the rows, weighted by information.
    mean: [f64; 2],
    variance: [f64; 2],
}

impl Group {
    fn new(members: Vec<Member>) -> Self {
        let information: f64 = members.iter().map(|member| member.information).sum();
        let moment = |axis: usize, about: f64, power: i32| {
            let terms = members
                .iter()
                .map(|member| member.information * (member.at[axis] - about).powi(power));
            terms.sum::<f64>() / information
        };
        let mean = [0, 1].map(|axis| moment(axis, 0.0, 1));
        let variance = [0, 1].map(|axis| moment(axis, mean[axis], 2));
        Self { members, information, mean, variance }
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
            self.members.iter().partition(|member| member.at[axis] < self.mean[axis]);
        (!low.is_empty() && !high.is_empty()).then(|| [low, high].map(Self::new))
    }

    /// The rectangle with the same mean and variances.
    fn rectangle(&self, sites: &Cells) -> Rectangle {
        let grid = &sites.grid;
        let side = |axis: usize, cells: usize| {
            let length =
                ((12.0 * self.variance[axis] + 1.0).sqrt().round() as usize).clamp(1, cells);
            let start = (self.mean[axis] - 0.5 * (length - 1) as f64).round() as usize;
            let start = start.min(cells - length);
            start..start + length
        };
        let (columns, rows) = (side(0, grid.nx), side(1, grid.ny));
        let place = |cell: usize| sites.indices.partition_point(|&own| own < cell);
        let run =
            |row: usize| place(row * grid.nx + columns.start)..place(row * grid.nx + columns.end);
        let runs = rows.clone().map(run).filter(|run| !run.is_empty()).collect();
        Rectangle { columns, rows, runs }
    }

    /// Its weight in a block with this information at each site. It is zero if the rectangle is empty.
    fn weight(&self, rectangle: &Rectangle, information: &[f64]) -> f64 {
        let count: usize = rectangle.runs.iter().map(Range::len).sum();
        let total: f64 = self.members.iter().map(|member| information[member.site]).sum();
        if count > 0 && total > 0.0 { total.sqrt() / count as f64 } else { 0.0 }
    }
}

/// The prior's semivariogram, at multiples of a `step`.
struct Variogram {
    step: f64,
    values: Vec<f64>,
}

impl Variogram {
    /// Reads it from the covariances of each block's first site, weighted by the block's information.
    fn new(prior: &GaussianPrior, sites: &Cells, information: &[f64]) -> Self {
        let mut covariances = vec![0.0; sites.len()];
        for (block, own) in information.chunks(sites.len()).enumerate() {
            let mut unit = vec![0.0; prior.sites];
            unit[block * sites.len()] = sum(own) / sum(information);
            add_scaled(&mut covariances, 1.0, &prior.covariance(&unit)[block * sites.len()..]);
        }
        let (dx, dy) = sites.grid.step();
        let step = dx.min(dy).max(dx.max(dy) / 8.0);
        let origin = sites.grid.position(sites.indices[0]);
        let mut values = vec![0.0f64; 2];
        for ((column, row), covariance) in sites.positions().zip(&covariances) {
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
    /// Splits whichever group of sites leaves most unresolved, until that is negligible or the
    /// regions' algebra would cost more than the field's own.
    pub fn new(sites: &Cells, information: &[f64], prior: &GaussianPrior) -> Self {
        let grid = &sites.grid;
        let blocks = information.len() / sites.len();
        let most = (190.0 * (prior.dimension() as f64 / 16_384.0).powf(0.41)).max(120.0);
        let variogram = Variogram::new(prior, sites, information);
        let ranked = |group: Group| (group.unresolved(grid, &variogram), group);
        let member = |(site, (x, y)): (usize, (usize, usize))| {
            let information = information[site..].iter().step_by(sites.len()).sum();
            Member { site, at: [x as f64, y as f64], information }
        };
        let members = sites.positions().enumerate().map(member);
        let members: Vec<_> = members.filter(|member| member.information > 1e-200).collect();
        let mut groups = Vec::from_iter((!members.is_empty()).then(|| ranked(Group::new(members))));
        while ((blocks * groups.len()) as f64) < most {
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
        let mut pairs: Vec<_> =
            groups.into_iter().map(|(_, group)| (group.rectangle(sites), group)).collect();
        pairs.sort_by_key(|(rectangle, _)| (rectangle.rows.start, rectangle.columns.start));
        let of_block = |information: &[f64]| {
            pairs.iter().map(|(rectangle, group)| group.weight(rectangle, information)).collect()
        };
        let weights = information.chunks(sites.len()).map(of_block).collect();
        let rectangles = pairs.into_iter().map(|pair| pair.0).collect();
        Self { rectangles, weights, ..Self::none(sites, blocks) }
    }
}
