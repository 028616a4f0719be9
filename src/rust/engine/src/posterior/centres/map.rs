//! The intensity behind a state of the chain, for which the weights and the barren centres are
//! drawn.
//!
//! Barren centres that are too faint or too many to draw are replaced by their mean. That affects
//! the maps alone, and the variance that it leaves out is reported.

use std::f64::consts::TAU;

use super::canvas::Canvas;
use super::chain::CentresChain;
use super::envelope::Envelope;
use super::given::Given;
use crate::geometry::{Rectangle, Window};
use crate::numerics::random::Stream;
use crate::numerics::simd::{dot, ln, max};
use crate::posterior::record::Recorder;
use crate::{Control, Result, vectorised};

/// The most values of the kernel to find for the barren centres of one draw.
const BUDGET: f64 = 5e6;
/// A map's least value, as a share of the trend.
const FLOOR: f64 = 1e-10;

/// The barren centres whose weights are above a cut, as a dominating process to be thinned.
struct Heavy {
    cut: f64,
    /// The rates per unit area of weights under and over the bend of the dominating density.
    rates: [f64; 2],
    /// The share of the intensity under the cut, and its size-biased mean weight.
    faint: (f64, f64),
}

impl Heavy {
    /// The cut leaves out under 0.3% of the variance, and centres that expect under 0.05 points.
    fn new(given: &Given) -> Self {
        let Some((alpha, rate)) = given.law.gamma().filter(|law| law.0 > -1.0) else {
            return Self { cut: 0.0, rates: [0.0, given.law.rate()], faint: (0.0, 0.0) };
        };
        let squares =
            |masses: &[f64], areas: &[f64]| masses.iter().zip(areas).map(|(m, a)| m * m * a).sum();
        let typical =
            given.factor * given.masses.integrate(0.0, squares) / given.masses.integrate(1.0, dot);
        // In units of one over the rate, the weights have density w^(-alpha - 1) exp(-w).
        let cut = (0.003 * libm::tgamma(3.0 - alpha))
            .powf(1.0 / (2.0 - alpha))
            .min(0.05 * rate / typical);
        let low = if alpha == 0.0 { -cut.ln() } else { (-alpha * cut.ln()).exp_m1() / alpha };
        let share = puruspe::gammp(1.0 - alpha, cut);
        let mean = puruspe::gammp(2.0 - alpha, cut) / share / given.law.kappa;
        Self {
            cut,
            rates: [low, 1.0].map(|part| rate * part / libm::tgamma(1.0 - alpha)),
            faint: (share, mean),
        }
    }

    /// A weight from the dominating process, unless thinning to the prior removes it.
    fn weight(&self, given: &Given, stream: &mut Stream) -> Option<f64> {
        let Some((alpha, rate)) = given.law.gamma().filter(|_| self.cut > 0.0) else {
            return Some(given.law.draw(0, 0.0, stream));
        };
        let (size, log_chance) =
            if stream.uniform() * (self.rates[0] + self.rates[1]) < self.rates[0] {
                let (u, span) = (stream.uniform(), -self.cut.ln());
                let size = (-if alpha == 0.0 {
                    u * span
                } else {
                    (u * (alpha * span).exp_m1()).ln_1p() / alpha
                })
                .exp();
                (size, -size)
            } else {
                let size = 1.0 + stream.exponential();
                (size, -1.0 - (alpha + 1.0) * size.ln())
            };
        stream.accepts(log_chance).then_some(size / rate)
    }
}

/// The kernel's mass outside a rectangle, from a location in it.
fn outside(given: &Given, frame: Rectangle, (x, y): (f64, f64)) -> f64 {
    const RAYS: usize = 12;
    let ray = |k: usize| {
        let (sin, cos) = (TAU * (k as f64 + 0.5) / RAYS as f64).sin_cos();
        let across = (if cos > 0.0 { frame.right } else { frame.left } - x) / cos;
        let up = (if sin > 0.0 { frame.top } else { frame.bottom } - y) / sin;
        given.kernel.shape.beyond(across.min(up) / given.kernel.scale)
    };
    (0..RAYS).map(ray).sum::<f64>() / RAYS as f64
}

impl CentresChain<'_> {
    /// Records the map and the centres, with the number of listed centres in the region, and the
    /// variance of the intensity over its trend that is left out beyond the cut's.
    pub fn record_map(
        &self,
        region: &Window,
        recorder: &mut Recorder,
        stream: &mut Stream,
        control: &Control,
    ) -> Result<()> {
        let (given, cells, heavy) = (&self.given, &self.model.trend.cells, Heavy::new(&self.given));
        let (grid, kernel) = (cells.grid, &given.kernel);
        let slivers = self.slivers.and_then(|sets| sets.serving(&given.kernel));
        let mut canvas = Canvas::new(grid, given, slivers);
        let reach = canvas.reach;
        let mut centres: Vec<[f64; 4]> = Vec::new();
        for cluster in &self.partition.clusters {
            let weight = given.law.draw(cluster.members.len(), cluster.mass, stream);
            centres.push([
                cluster.centre.0,
                cluster.centre.1,
                weight,
                cluster.members.len() as f64,
            ]);
        }
        let margin = reach.min(20.0 * given.spread);
        let around = grid.frame.expanded(margin);
        let envelope = Envelope::new(given, around);
        let expected = (heavy.rates[0] + heavy.rates[1]) * envelope.integral();
        let variance =
            kernel.shape.pair_density(1e-3) / (given.law.kappa * kernel.scale * kernel.scale);
        let affordable = if variance < 1e-3 {
            200.0
        } else {
            (BUDGET / canvas.cost()).max(2.0 * self.partition.owners.len() as f64).max(2000.0)
        };
        let drawn = (affordable / expected).min(1.0);
        for _ in 0..stream.count(drawn * expected)? {
            let (at, log_share) = envelope.draw(given, stream);
            let weight = heavy
                .weight(given, stream)
                .filter(|weight| stream.accepts(log_share - weight * given.mass(at)));
            centres.extend(weight.map(|weight| [at.0, at.1, weight, 0.0]));
        }
        for centre in &centres {
            canvas.paint((centre[0], centre[1]), centre[2]);
            control.check()?;
        }
        let mut logs = cells.select(&canvas.sums);
        let has_tail = margin < reach;
        if heavy.cut > 0.0 || drawn < 1.0 || has_tail {
            for (value, at) in logs.iter_mut().zip(cells.centres().iter()) {
                let mass = given.mass(at);
                let faint = heavy.faint.0 * (-heavy.faint.1 * mass).exp();
                let undrawn = if drawn < 1.0 {
                    (1.0 - drawn) * (given.law.log_cluster(1, mass).exp() - faint)
                } else {
                    0.0
                };
                let far = if has_tail {
                    drawn * (1.0 - heavy.faint.0) * outside(given, around, at)
                } else {
                    0.0
                };
                // The centres' intensity at a random offset has the mean that the kernel gives it.
                let (dx, dy) =
                    given.slopes.centres.as_ref().map_or((0.0, 0.0), |_| kernel.sample(stream));
                *value += (faint + undrawn.max(0.0) + far) * given.rate((at.0 - dx, at.1 - dy));
            }
        }
        let (trend, masses) = self.model.trend.map(&given.slopes.state);
        vectorised!(for (value, trend) in logs.iter_mut().zip(trend) {
            *value = trend + ln(given.factor * max(*value, FLOOR));
        });
        let is_kept = recorder.map(&logs, masses);
        centres.truncate(if self.model.lists_barren {
            centres.len()
        } else {
            self.partition.clusters.len()
        });
        let mut count = 0.0;
        for &[x, y, _, size] in
            centres.iter().filter(|centre| region.contains(centre[0], centre[1]))
        {
            let share = if size > 0.0 { 1.0 } else { 1.0 / drawn };
            cells
                .indices
                .binary_search(&(grid.row(y) * grid.nx + grid.column(x)))
                .into_iter()
                .for_each(|cell| recorder.tally(cell, share));
            count += share;
        }
        if is_kept {
            recorder.keep_behind(
                centres.iter().flat_map(|c| [c[0], c[1], given.average * c[2], c[3]]).collect(),
            );
        }
        recorder.note("centres", count);
        recorder.note("lost", (1.0 - drawn) * variance);
        Ok(())
    }
}
