//! The integrals that a Gibbs process's pseudolikelihood and its variance need (Møller and
//! Waagepetersen, 2001, section 7.2).

use std::collections::BTreeMap;
use std::f64::consts::{PI, TAU};

use super::GibbsData;
use crate::geometry::{Buckets, Grid, Neighbour, Site};
use crate::models::Interaction;
use crate::numerics::dense::Matrix;
use crate::numerics::simd::{add_scaled, sum};
use crate::summaries::in_tasks;
use crate::{Control, Result};

/// Steps of two sequences that fill the unit interval evenly and independently.
const STRIDES: [f64; 2] = [0.754_877_666_246_692_7, 0.569_840_290_998_053_2];
/// An id that no point has.
const DUMMY: usize = usize::MAX - 1;

/// Finds what a point would add to the statistics.
pub struct Probe<'a> {
    pub interaction: &'a dyn Interaction,
    pub buckets: &'a Buckets,
    pub room: Vec<Neighbour>,
}

impl Probe<'_> {
    /// For a location: a mark in each class, which varies with `number`, its class's width, and the
    /// neighbours there.
    pub fn each_mark(
        &mut self,
        (x, y): (f64, f64),
        number: usize,
        mut visit: impl FnMut(usize, f64, f64, &[Neighbour]),
    ) {
        let (near, breaks) = (
            self.buckets.near(&Site { x, y, mark: 0.0, id: DUMMY }, &mut self.room),
            self.interaction.mark_breaks(),
        );
        if breaks.is_empty() {
            return visit(0, 0.0, 1.0, near);
        }
        for (class, ends) in breaks.windows(2).enumerate() {
            let place = (0.5 + number as f64 * STRIDES[0]).fract();
            visit(class, ends[0] + place * (ends[1] - ends[0]), ends[1] - ends[0], near);
        }
    }
}

/// Quadrature points. Dummy ones that agree in their row of the design, their quarter of the grid
/// and (to half a percent) their statistics are merged at their mean.
#[derive(Default)]
pub struct Quadrature {
    pub rows: Vec<usize>,
    /// Which of four interleaved grids each is on. Their disagreement shows the error.
    pub quarters: Vec<f64>,
    pub weights: Vec<f64>,
    /// Point by point.
    pub statistics: Vec<f64>,
}

impl GibbsData {
    fn class_of(&self, mark: f64) -> (usize, f64) {
        let breaks = self.scene.interaction.mark_breaks();
        let Some(inner) = breaks.get(1..breaks.len().saturating_sub(1)) else { return (0, 1.0) };
        let class = inner.partition_point(|&limit| limit < mark);
        (class, breaks[class + 1] - breaks[class])
    }

    /// The data, with their own numbers as `rows`, and the centres of the cells. With `shared`, a
    /// cell's area is shared with its data points (Berman and Turner, 1992). Otherwise those have
    /// no weight.
    pub fn quadrature(
        &self,
        grid: Grid,
        shared: bool,
        control: &Control,
    ) -> Result<[Quadrature; 2]> {
        let (interaction, buckets) = (self.scene.interaction.as_ref(), self.buckets());
        let (size, tiling) = (interaction.canonical().len(), grid.tiling());
        let areas = self.window.areas(&tiling);
        let cell = |site: &Site| {
            // A point on a cell's edge goes to the cell before it, as in spatstat.
            let found = tiling
                .locate_among(site.x, site.y, -self.window.tolerance(), |cell| areas[cell] > 0.0);
            (found.unwrap_or_default(), self.class_of(site.mark).0)
        };
        let mut sharers: BTreeMap<(usize, usize), f64> = BTreeMap::new();
        self.sites
            .iter()
            .filter(|_| shared)
            .for_each(|site| *sharers.entry(cell(site)).or_insert(1.0) += 1.0);
        let share = |key: (usize, usize)| areas[key.0] / sharers.get(&key).unwrap_or(&1.0);
        let (mut data, mut room) = (Quadrature::default(), Vec::new());
        for site in self.sites.iter().filter(|site| self.zone.holds(&self.window, site.x, site.y)) {
            data.rows.push(site.id);
            data.weights.push(if shared {
                share(cell(site)) * self.class_of(site.mark).1
            } else {
                0.0
            });
            data.statistics.resize(data.rows.len() * size, 0.0);
            interaction.add_statistics(
                site.mark,
                buckets.near(site, &mut room),
                &mut data.statistics[(data.rows.len() - 1) * size..],
            );
            control.check()?;
        }
        let parts = in_tasks(grid.size(), |cells| {
            let (mut probe, mut merged) =
                (Probe { interaction, buckets: &buckets, room: Vec::new() }, Merged::default());
            let mut statistics = vec![0.0; size];
            for cell in cells.filter(|&cell| areas[cell] > 0.0) {
                let (column, line) = grid.position(cell);
                let (x, y) = grid.centre_at(column, line);
                if self.zone.holds(&self.window, x, y) {
                    let (row, quarter) = (self.design.row_of(x, y), column % 2 + 2 * (line % 2));
                    probe.each_mark((x, y), cell, |class, mark, width, near| {
                        statistics.fill(0.0);
                        interaction.add_statistics(mark, near, &mut statistics);
                        merged.add(row, quarter as f64, width * share((cell, class)), &statistics);
                    });
                }
                control.check()?;
            }
            Ok(merged.finish(size))
        })?;
        let mut merged = Merged::default();
        for part in parts {
            for (k, statistics) in part.statistics.chunks(size).enumerate() {
                merged.add(part.rows[k], part.quarters[k], part.weights[k], statistics);
            }
        }
        Ok([data, merged.finish(size)])
    }

    /// What the dependence adds to the variance of the score (Coeurjolly and Rubak, 2013). One of
    /// the two integrals is a sum over the data, by the Georgii-Nguyen-Zessin formula. The other is
    /// kept, since a sum would miss the pairs that a hard core forbids.
    pub fn dependence(&self, coefficients: &[f64], control: &Control) -> Result<Matrix> {
        let (model, buckets, activity) =
            (self.scene.interaction.as_ref(), self.buckets(), self.design.intensity(coefficients));
        let (terms, range) =
            (coefficients.len(), model.range().min(self.window.frame().diagonal()));
        let (size, nodes) =
            (terms + model.canonical().len(), (12_000 / self.sites.len().max(1)).clamp(4, 400));
        let term = |row: usize, mark: f64, near: &[Neighbour], values: &mut [f64]| {
            values.iter_mut().enumerate().for_each(|(k, value)| {
                *value = if k < terms { self.design.matrix.at(row, k) } else { 0.0 }
            });
            model.add_statistics(mark, near, &mut values[terms..]);
        };
        let parts = in_tasks(self.sites.len(), |numbers| {
            let (mut probe, mut sums) = (
                Probe { interaction: model, buckets: &buckets, room: Vec::new() },
                vec![0.0; size * size],
            );
            let ([mut own, mut with, mut without], mut others) =
                ([0; 3].map(|_| vec![0.0; size]), Vec::new());
            for site in self.sites[numbers]
                .iter()
                .filter(|site| self.zone.holds(&self.window, site.x, site.y))
            {
                term(
                    self.design.row_of(site.x, site.y),
                    site.mark,
                    buckets.near(site, &mut probe.room),
                    &mut own,
                );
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
                        for (k, column) in sums.chunks_mut(size).enumerate() {
                            add_scaled(column, (before - after) * own[k], &without);
                            add_scaled(column, after * with[k], &with);
                        }
                    });
                }
                control.check()?;
            }
            Ok(sums)
        })?;
        Ok(Matrix::from_fn(size, size, |i, j| {
            0.5 * sum(&parts
                .iter()
                .map(|part| part[i * size + j] + part[j * size + i])
                .collect::<Vec<_>>())
        }))
    }
}

/// Sums of weights and of weighted statistics, in the order in which their groups were first met.
#[derive(Default)]
struct Merged {
    places: std::collections::HashMap<u64, usize, std::hash::BuildHasherDefault<Mixed>>,
    sums: Quadrature,
}

/// Hashes a key that is already well mixed.
#[derive(Default)]
struct Mixed(u64);

impl std::hash::Hasher for Mixed {
    fn finish(&self) -> u64 {
        self.0
    }

    fn write(&mut self, bytes: &[u8]) {
        self.0 = bytes.try_into().map_or(0, u64::from_ne_bytes);
    }
}

impl Merged {
    #[inline]
    fn add(&mut self, row: usize, quarter: f64, weight: f64, statistics: &[f64]) {
        let mix = |hash: u64, part: u64| {
            let mixed = (hash ^ part).wrapping_mul(0x9E37_79B9_7F4A_7C15);
            (mixed ^ mixed >> 32).wrapping_mul(0xD6E8_FEB8_6659_FD93).rotate_left(29)
        };
        let key = statistics.iter().fold(mix(1, 4 * row as u64 + quarter as u64), |hash, value| {
            mix(hash, value.to_bits() >> 44)
        });
        let sums = &mut self.sums;
        let place = *self.places.entry(key).or_insert_with(|| {
            sums.rows.push(row);
            sums.quarters.push(quarter);
            sums.weights.push(0.0);
            sums.statistics.resize(sums.rows.len() * statistics.len(), 0.0);
            sums.rows.len() - 1
        });
        sums.weights[place] += weight;
        add_scaled(&mut sums.statistics[place * statistics.len()..], weight, statistics);
    }

    fn finish(mut self, size: usize) -> Quadrature {
        for (statistics, weight) in self.sums.statistics.chunks_mut(size).zip(&self.sums.weights) {
            statistics.iter_mut().for_each(|value| *value /= weight);
        }
        self.sums
    }
}
