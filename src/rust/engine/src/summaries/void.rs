//! The chance that a log Gaussian Cox process has no point in a disc, which gives its F, G and J
//! (Coeurjolly and others, 2017, section 4). The integral over the disc is a sum over square cells.

use rayon::prelude::*;

use crate::fields::{Covariance, Field, Route};
use crate::geometry::{Cells, Grid, Rectangle, Surface, Window};
use crate::numerics::dense::Matrix;
use crate::numerics::random::Stream;
use crate::numerics::simd::{dot, exp, sum};
use crate::sampling::{Counts, Map, mode};
use crate::{Control, Result, invalid, vectorised};

/// Antithetic pairs in a batch, and batches in a round. Rounds go on until the error is small.
const BATCH: usize = 64;
const ROUND: usize = 8;
const ROUNDS: std::ops::RangeInclusive<usize> = 2..=80;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum VoidKind {
    /// 1 - F, by (10).
    Plain,
    /// 1 - G, by (12): the same for the Palm process, whose intensity is multiplied by g.
    Palm,
    /// 1 - G, by (11): weighted by the intensity at the centre. For the Laplace method.
    Weighted,
}

/// The first kind's chance, divided by the second's if there are two.
#[derive(Debug, Clone, Copy, Default)]
pub struct VoidEstimate {
    pub value: f64,
    pub error: f64,
    /// The error of the field's correlations.
    pub field_error: f64,
}

pub struct Void {
    pub covariance: Covariance,
    pub intensity: Surface,
    pub centre: (f64, f64),
    /// One kind for F or G, and two for J.
    pub kinds: Vec<VoidKind>,
}

impl Void {
    fn cells(&self, radius: f64, q: usize) -> Cells {
        Cells::new(
            Grid { frame: Rectangle::point(self.centre).expanded(radius), nx: q, ny: q },
            &Window::disc(self.centre, radius),
        )
    }

    /// For each kind, the expected count in each cell's part of a disc where the field is zero.
    fn exposures(&self, cells: &Cells, radius: f64) -> Vec<Vec<f64>> {
        let (masses, centres) =
            (self.intensity.masses(&Window::disc(self.centre, radius), cells), cells.centres());
        let exposure = |kind: &VoidKind| {
            let lift = |(x, y): (f64, f64)| match kind {
                VoidKind::Palm => self.covariance.at_lag(x - self.centre.0, y - self.centre.1),
                _ => 0.0,
            };
            centres
                .iter()
                .zip(&masses)
                .map(|(at, mass)| mass * (lift(at) - 0.5 * self.covariance.variance).exp())
                .collect()
        };
        self.kinds.iter().map(exposure).collect()
    }

    /// The Laplace approximation (18), on `q` by `q` cells over each disc.
    pub fn laplace(&self, r: &[f64], q: usize, control: &Control) -> Result<Vec<VoidEstimate>> {
        control.expect(r.len());
        let estimate = |&radius: &f64| {
            let cells = self.cells(radius, q);
            let mut nodes = cells.centres();
            nodes.push(self.centre);
            let field = Field::at_locations(&self.covariance, &nodes, control)?;
            let mut log = 0.0;
            for ((kind, mut exposure), sign) in
                self.kinds.iter().zip(self.exposures(&cells, radius)).zip([1.0, -1.0])
            {
                let at_centre = f64::from(u8::from(*kind == VoidKind::Weighted));
                exposure.push(0.0);
                let mut counts = Counts::empty(exposure);
                counts.observed[cells.len()] = at_centre;
                let peak = mode(&field, &counts, 1e-8, control)?;
                let expected = counts.expected(&peak);
                let height = 0.5
                    * (at_centre * (peak[cells.len()] - self.covariance.variance)
                        + dot(&expected, &peak))
                    - sum(&expected);
                log += sign
                    * (height
                        - 0.5
                            * field
                                .log_information(&expected)
                                .ok_or_else(|| invalid!("The Laplace approximation failed."))?);
            }
            control.advance(1).map(|()| VoidEstimate {
                value: log.exp(),
                error: 0.0,
                field_error: field.error,
            })
        };
        r.par_iter().map(estimate).collect()
    }

    /// Importance sampling until the standard error is under `target`. With `q`, each disc has that
    /// many cells across. Otherwise discs within a factor two share fields, on cells that resolve
    /// the covariance. Distances increase, and are positive.
    pub fn monte_carlo(
        &self,
        r: &[f64],
        q: Option<usize>,
        target: f64,
        seed: u64,
        control: &Control,
    ) -> Result<Vec<VoidEstimate>> {
        control.expect(r.len());
        let (mut estimates, mut left) = (Vec::new(), r);
        while let Some(&radius) = left.last() {
            let first = if q.is_some() {
                left.len() - 1
            } else {
                left.partition_point(|&r| r <= 0.5 * radius)
            };
            let (smaller, group) = left.split_at(first.max(left.len().saturating_sub(32)));
            let fine = (16.0 * radius / self.covariance.shortest_length()).clamp(24.0, 256.0);
            let cells = self.cells(radius, q.unwrap_or(fine as usize));
            let field = Field::new(&self.covariance, &cells, Route::Auto, control)?;
            let exposures: Vec<_> =
                group.par_iter().flat_map_iter(|&r| self.exposures(&cells, r)).collect();
            let sampler = Importance::new(&field, &exposures, self.covariance.variance, control)?;
            estimates
                .splice(0..0, sampler.run(self.kinds.len(), target, (seed, left.len()), control)?);
            control.advance(group.len())?;
            left = smaller;
        }
        Ok(estimates)
    }
}

/// Draws the field from its prior, shifted by -C a towards the fields that leave the disc empty.
/// The weighted chance of emptiness is then exp(level + a'u - b'(exp(u) - 1)) for the prior draw u.
/// It is unbiased for any a, and bounded, and one draw serves every disc.
struct Importance<'a> {
    field: &'a Field,
    a: Matrix,
    b: Matrix,
    levels: Vec<f64>,
}

impl<'a> Importance<'a> {
    fn new(
        field: &'a Field,
        exposures: &[Vec<f64>],
        variance: f64,
        control: &Control,
    ) -> Result<Self> {
        let tilt = |exposure: &Vec<f64>| {
            // The mode ignores that rough fields have a larger mean exponential, so allow for some.
            let lifted = Counts::empty(
                exposure.iter().map(|value| value * (0.25 * variance).exp()).collect(),
            );
            let a = lifted.expected(&mode(field, &lifted, 1e-2, control)?);
            let map = Map::new(field);
            let noise = map.backward(&a);
            let b: Vec<f64> = exposure
                .iter()
                .zip(map.forward(&noise))
                .map(|(value, drop)| value * (-drop).exp())
                .collect();
            Ok((-0.5 * dot(&noise, &noise) - sum(&b), a, b))
        };
        let empty = || Matrix::new(field.cells, Vec::new());
        let mut sampler = Self { field, a: empty(), b: empty(), levels: Vec::new() };
        for (level, a, b) in exposures.par_iter().map(tilt).collect::<Result<Vec<_>>>()? {
            sampler.levels.push(level);
            sampler.a.push_column(&a);
            sampler.b.push_column(&b);
        }
        Ok(sampler)
    }

    /// The log weights less their levels, averaged over u and -u: a row per disc, a column per
    /// pair.
    fn batch(&self, stream: &mut Stream) -> Matrix {
        let (mut draws, mut sample) = (vec![0.0; self.field.cells * BATCH], self.field.sampler());
        draws.chunks_mut(self.field.cells).for_each(|cells| sample(stream, cells));
        let growth = |sign: f64| {
            let mut values = draws.clone();
            vectorised!(values.iter_mut().for_each(|value| *value = exp(sign * *value) - 1.0));
            self.b.transpose_times(&Matrix::new(self.field.cells, values))
        };
        let (up, down) = (growth(1.0), growth(-1.0));
        let linear = self.a.transpose_times(&Matrix::new(self.field.cells, draws));
        Matrix::from_fn(self.levels.len(), BATCH, |i, j| {
            let (plus, minus) = (linear.at(i, j) - up.at(i, j), -linear.at(i, j) - down.at(i, j));
            plus.max(minus) + (0.5 + 0.5 * (-(plus - minus).abs()).exp()).ln()
        })
    }

    fn run(
        &self,
        kinds: usize,
        target: f64,
        (seed, group): (u64, usize),
        control: &Control,
    ) -> Result<Vec<VoidEstimate>> {
        let mut logs = vec![Vec::new(); self.levels.len()];
        loop {
            let done = logs[0].len() / BATCH;
            let draw = |batch: usize| {
                control.check().map(|()| {
                    self.batch(&mut Stream::new(seed, (group as u64) << 32 | batch as u64))
                })
            };
            for batch in
                (done..done + ROUND).into_par_iter().map(draw).collect::<Result<Vec<_>>>()?
            {
                batch.columns().for_each(|pair| {
                    logs.iter_mut().zip(pair).for_each(|(logs, &log)| logs.push(log))
                });
            }
            let rounds = done / ROUND + 1;
            // Checking less often as the run grows keeps its cost in proportion.
            if rounds >= *ROUNDS.start() && (rounds < 8 || rounds % 4 == 0) {
                let estimates: Vec<_> = logs
                    .chunks(kinds)
                    .zip(self.levels.chunks(kinds))
                    .map(|(logs, levels)| self.estimate(logs, levels))
                    .collect();
                if rounds >= *ROUNDS.end()
                    || estimates.iter().all(|estimate| estimate.error <= target)
                {
                    return Ok(estimates);
                }
            }
        }
    }

    /// A mean or a ratio of two, with its standard error by the delta method.
    fn estimate(&self, logs: &[Vec<f64>], levels: &[f64]) -> VoidEstimate {
        let count = logs[0].len() as f64;
        let (mut log_value, mut influence, mut effective) = (0.0, vec![0.0; logs[0].len()], count);
        for ((logs, level), sign) in logs.iter().zip(levels).zip([1.0, -1.0]) {
            let top = logs.iter().copied().fold(f64::MIN, f64::max);
            let weights: Vec<f64> = logs.iter().map(|log| exp(log - top)).collect();
            let mean = sum(&weights) / count;
            effective = effective.min((mean * count).powi(2) / dot(&weights, &weights));
            log_value += sign * (level + top + mean.ln());
            influence
                .iter_mut()
                .zip(weights)
                .for_each(|(total, weight)| *total += sign * (weight / mean - 1.0));
        }
        // A ratio of two tiny chances is not small, so it cannot rest on a few heavy weights.
        let value = if logs.len() == 2 && effective < 20.0 { f64::NAN } else { log_value.exp() };
        VoidEstimate {
            value,
            error: value * dot(&influence, &influence).sqrt() / count,
            field_error: self.field.error,
        }
    }
}
