//! The third-order summary z (Møller and others, 1998, (5), and Theorem 2).
//!
//! Each triple is a centre and two of its neighbours, divided by g on its three sides. What depends
//! on one neighbour alone is found once, so the cost follows the number of close triples.

use std::f64::consts::{PI, TAU};

use super::{PairEstimator, Sample, Statistic, completed, in_tasks};
use crate::geometry::{Neighbours, Offsets, Window, outside_arcs, union_length};
use crate::numerics::random::accumulate;
use crate::{Control, Result};

/// Where g comes from. Either way it is taken at equal steps from zero to twice the longest
/// distance.
pub enum PairWeights {
    Known(Vec<f64>),
    Estimated(Box<PairEstimator>),
}

pub struct TripleEstimator {
    pub window: Window,
    pub r: Vec<f64>,
    pub pair_weights: PairWeights,
    /// Whether to use minus sampling in place of the triangle correction.
    pub border: bool,
}

/// A neighbour of the current centre.
struct Arm {
    dx: f64,
    dy: f64,
    length: f64,
    weight: f64,
    /// Where its arcs start and end in the centre's list.
    arcs: (usize, usize),
}

#[derive(Default)]
struct Star {
    offsets: Offsets,
    arms: Vec<Arm>,
    arcs: Vec<(f64, f64)>,
}

impl TripleEstimator {
    fn reach(&self) -> f64 {
        self.r[self.r.len() - 1] + self.window.frame().rounding()
    }

    /// Finds the arms of the centre at `place`, shortest first.
    fn gather(
        &self,
        index: &Neighbours,
        place: usize,
        depth: f64,
        g: &impl Fn(f64) -> f64,
        star: &mut Star,
    ) {
        let centre = index.location(place);
        let reach = if self.border { self.reach().min(depth) } else { self.reach() };
        index.around(centre, Some(place), &mut star.offsets);
        let (dx, dy, lengths, weights) = star.offsets.parts();
        let arm = |k: usize| Arm {
            dx: dx[k],
            dy: dy[k],
            length: lengths[k],
            weight: weights[k] / g(lengths[k]),
            arcs: (0, 0),
        };
        star.arms.clear();
        star.arms.extend((0..dx.len()).filter(|&k| lengths[k] <= reach).map(arm));
        star.arms.sort_by(|a, b| a.length.total_cmp(&b.length));
        star.arcs.clear();
        if depth < reach {
            let mut edges = Vec::new();
            self.window.edges().search(
                |bounds| bounds.squared_distance(centre.0, centre.1) <= reach * reach,
                |edge| edges.push(*edge),
            );
            for arm in star.arms.iter_mut().filter(|arm| arm.length > depth) {
                let start = star.arcs.len();
                outside_arcs(&self.window, &edges, centre, (arm.dx, arm.dy), &mut star.arcs);
                arm.arcs = (start, star.arcs.len());
            }
        }
    }

    /// For each distance, the change in the sum over triples and in the weight of retained centres.
    fn changes(
        &self,
        index: &Neighbours,
        g: &(impl Fn(f64) -> f64 + Sync),
        control: &Control,
    ) -> Result<Vec<[Vec<f64>; 2]>> {
        let rounding = self.window.frame().rounding();
        in_tasks(index.len(), |places| {
            let (mut sums, mut centres, mut star) =
                (vec![0.0; self.r.len() + 1], vec![0.0; self.r.len() + 1], Star::default());
            for place in places {
                let ((x, y), weight) = (index.location(place), index.weight(place));
                let depth =
                    self.window.boundary_distance(x, y, 2.0 * self.reach()) + 2.0 * rounding;
                let last = if self.border {
                    self.r.partition_point(|r| r + rounding <= depth)
                } else {
                    self.r.len()
                };
                centres[0] += weight;
                centres[last] -= weight;
                self.gather(index, place, depth, g, &mut star);
                let arcs = |arm: &Arm| &star.arcs[arm.arcs.0..arm.arcs.1];
                for (k, long) in star.arms.iter().enumerate() {
                    let term = |short: &Arm| {
                        let seen = 1.0 - union_length(arcs(long), arcs(short)) / TAU;
                        short.weight
                            / (seen
                                * g(((long.dx - short.dx).powi(2) + (long.dy - short.dy).powi(2))
                                    .sqrt()))
                    };
                    let first = self.r.partition_point(|r| r + rounding < long.length);
                    if first < last && k > 0 {
                        let sum = 2.0
                            * weight
                            * long.weight
                            * star.arms[..k].iter().map(term).sum::<f64>();
                        sums[first] += sum;
                        sums[last] -= sum;
                    }
                    control.check()?;
                }
            }
            Ok([sums, centres])
        })
    }
}

impl Statistic for TripleEstimator {
    fn curve(&self, sample: Sample, control: &Control) -> Result<Vec<f64>> {
        let table = match &self.pair_weights {
            PairWeights::Known(table) => table.clone(),
            PairWeights::Estimated(estimator) => estimator.curve(sample, control)?,
        };
        let per_unit = (table.len() - 1) as f64 / (2.0 * self.reach());
        let g = |distance: f64| {
            let k = ((distance * per_unit) as usize).min(table.len() - 2);
            table[k] + (table[k + 1] - table[k]) * (distance * per_unit - k as f64)
        };
        let index = Neighbours::new(sample.points, sample.weights().as_deref(), self.reach());
        let parts = self.changes(&index, &g, control)?;
        let [sums, retained] = [0, 1].map(|which| {
            let mut total: Vec<f64> =
                (0..self.r.len()).map(|k| parts.iter().map(|part| part[which][k]).sum()).collect();
            accumulate(&mut total);
            total
        });
        let (n, area, weighted) =
            (index.len() as f64, self.window.area(), sample.intensity.is_some());
        let others = if weighted { 1.0 } else { (n - 1.0) * (n - 2.0) / (area * area) };
        let value = |(k, r): (usize, &f64)| {
            let centres = if weighted && !self.border { area } else { retained[k] };
            let supported = *r <= 0.5 * self.window.frame().diagonal()
                && (!self.border || retained[k] > 1e-9 * retained[0]);
            if supported {
                sums[k].abs() / (centres * others * (PI * r * r).powi(2))
            } else {
                f64::NAN
            }
        };
        Ok(completed(self.r.iter().enumerate().map(value).collect(), self.r.len()))
    }
}
