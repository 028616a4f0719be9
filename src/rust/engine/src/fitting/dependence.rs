//! The variance of the pseudolikelihood's score, beyond that for a Poisson process.

use std::f64::consts::{PI, TAU};

use rayon::prelude::*;

use super::gibbs_nodes::STRIDES;
use super::{GibbsData, Probe};
use crate::geometry::{Neighbour, Site};
use crate::numerics::dense::Matrix;
use crate::numerics::simd::add_scaled;
use crate::{Control, Result};

impl GibbsData {
    /// What the dependence adds to the variance of the score (Coeurjolly and Rubak, 2013). One of
    /// the two integrals is a sum over the data, by the Georgii-Nguyen-Zessin formula. The other is
    /// kept, since a sum would miss the pairs that a hard core forbids. It has `nodes` about each
    /// point, and the two results come from alternate ones.
    pub fn dependence(
        &self,
        coefficients: &[f64],
        nodes: usize,
        control: &Control,
    ) -> Result<[Matrix; 2]> {
        let model = self.scene.interaction.as_ref();
        let (buckets, activity) = (self.buckets(model), self.design.intensity(coefficients));
        let (terms, range) =
            (coefficients.len(), model.range().min(self.window.frame().diagonal()));
        let size = terms + model.canonical().len();
        let term = |row: usize, mark: f64, near: &[Neighbour], values: &mut [f64]| {
            values.iter_mut().enumerate().for_each(|(k, value)| {
                *value = if k < terms { self.design.matrix.at(row, k) } else { 0.0 }
            });
            model.add_statistics(mark, near, &mut values[terms..]);
        };
        let sum_over = |sites: &[Site]| {
            let (mut probe, mut sums) = (
                Probe { interaction: model, buckets: &buckets, room: Vec::new() },
                vec![0.0; 2 * size * size],
            );
            let ([mut own, mut with, mut without], mut others) =
                ([0; 3].map(|_| vec![0.0; size]), Vec::new());
            for site in sites.iter().filter(|site| self.zone.holds(&self.window, site.x, site.y)) {
                term(self.row_of(site), site.mark, buckets.near(site, &mut probe.room), &mut own);
                for number in site.id * nodes..(site.id + 1) * nodes {
                    // Nodes are even in the radius, which resolves the short distances.
                    let [along, turn] = [
                        (number % nodes) as f64 + (site.id as f64 * STRIDES[0]).fract(),
                        (number as f64 * STRIDES[1]).fract(),
                    ];
                    let (radius, (sin, cos)) =
                        (range * along / nodes as f64, (TAU * turn).sin_cos());
                    let (x, y) = self.scene.wrapped(site.x + radius * cos, site.y + radius * sin);
                    if !(self.window.contains(x, y) && self.zone.holds(&self.window, x, y)) {
                        continue;
                    }
                    let row = self.design.row_of(x, y);
                    probe.each_mark((x, y), number, |_, mark, width, near| {
                        let row = self.row_for(row, mark);
                        others.clear();
                        others.extend(near.iter().filter(|other| other.id != site.id));
                        term(row, mark, near, &mut with);
                        term(row, mark, &others, &mut without);
                        let weight =
                            2.0 * PI * radius * range / nodes as f64 * width * activity[row];
                        let (after, before) = (
                            weight * model.factor(mark, near),
                            weight * model.factor(mark, &others),
                        );
                        add_scaled(&mut with, -1.0, &without);
                        for (k, column) in sums
                            .chunks_mut(size)
                            .skip((number + site.id) % 2 * size)
                            .take(size)
                            .enumerate()
                        {
                            add_scaled(column, (before - after) * own[k], &without);
                            add_scaled(column, after * with[k], &with);
                        }
                    });
                }
                control.check()?;
            }
            Ok(sums)
        };
        let tasks = self.sites.par_chunks(self.sites.len().div_ceil(32).max(16));
        let parts: Vec<Vec<f64>> = tasks.map(sum_over).collect::<Result<_>>()?;
        Ok([0, size * size].map(|start| {
            let entry = |i: usize, j: usize| {
                parts.iter().map(|part| part[start + i * size + j]).sum::<f64>()
            };
            Matrix::from_fn(size, size, |i, j| entry(i, j) + entry(j, i))
        }))
    }
}
