//! A few hundred rectangles, small where the data are informative, on which the field is averaged.
//!
//! A region is one block's part of a rectangle. Row j of the matrix G is the average over region j
//! times the root of the information that it stands for. So G'G resembles the Fisher information, at
//! every scale that the rectangles resolve.

mod covariance;
mod splitting;

use std::ops::Range;

use crate::geometry::{Cells, Grid};

struct Rectangle {
    columns: Range<usize>,
    rows: Range<usize>,
    /// Its places in a block's part of a field.
    runs: Vec<Range<usize>>,
}

pub struct Regions {
    grid: Grid,
    /// The number of sites in a block.
    sites: usize,
    rectangles: Vec<Rectangle>,
    /// For each block, the root of each region's information over its number of sites.
    weights: Vec<Vec<f64>>,
}

impl Regions {
    pub fn none(sites: &Cells, blocks: usize) -> Self {
        let weights = vec![Vec::new(); blocks];
        Self { grid: sites.grid, sites: sites.len(), rectangles: Vec::new(), weights }
    }

    pub fn len(&self) -> usize {
        self.weights.len() * self.rectangles.len()
    }

    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// Each region's block, rectangle and weight.
    fn each(&self) -> impl Iterator<Item = (usize, &Rectangle, f64)> {
        self.weights.iter().enumerate().flat_map(|(block, weights)| {
            self.rectangles.iter().zip(weights).map(move |(one, &weight)| (block, one, weight))
        })
    }

    /// G f.
    pub fn averages(&self, field: &[f64]) -> Vec<f64> {
        let average = |(block, rectangle, weight): (usize, &Rectangle, f64)| {
            let own = &field[block * self.sites..];
            let sums = rectangle.runs.iter().map(|run| own[run.clone()].iter().sum::<f64>());
            weight * sums.sum::<f64>()
        };
        self.each().map(average).collect()
    }

    /// `factor` times G' v.
    pub fn spread(&self, factor: f64, values: &[f64]) -> Vec<f64> {
        let mut field = vec![0.0; self.weights.len() * self.sites];
        self.add_spread(&mut field, factor, values);
        field
    }

    fn add_spread(&self, field: &mut [f64], factor: f64, values: &[f64]) {
        for ((block, rectangle, weight), value) in self.each().zip(values) {
            let own = &mut field[block * self.sites..];
            let share = factor * value * weight;
            for run in &rectangle.runs {
                own[run.clone()].iter_mut().for_each(|site| *site += share);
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
        let [sums, totals] =
            [&products[..], weights].map(|terms| self.spread(1.0, &self.averages(terms)));
        sums.iter()
            .zip(totals)
            .map(|(sum, total)| if total > 0.0 { sum / total } else { 0.0 })
            .collect()
    }
}
