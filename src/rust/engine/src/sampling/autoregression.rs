//! Proposals for a few parameters, which learn their posterior during warm-up.
//!
//! The parameters are updated in turn with other variables, so their conditional distribution is
//! narrower than their marginal one, and far narrower across a ridge than along it. Its shape is
//! measured from the curvature of its log density, and the proposals begin as a random walk of that
//! shape. Once there are enough draws to fit a multivariate t distribution to the marginal, they become
//! an autoregression that leaves it invariant (Kamatani, 2017). Along an axis where the two are about
//! as wide, that is an independent draw, which a random walk never gives.

use rand_distr::ChiSquared;

use super::{Phase, StepSize, Walls};
use crate::Result;
use crate::numerics::dense::Matrix;
use crate::numerics::random::Stream;
use crate::numerics::simd::{add_scaled, dot};

/// The degrees of freedom. Heavy tails forgive a fit that is too narrow.
const FREEDOM: f64 = 5.0;
/// The step of the differences that measure the curvature, in conditional standard deviations.
const DIFFERENCE: f64 = 0.3;
/// The least precision in any direction, since a density may be flat or convex in places.
const FLATTEST: f64 = 1.0;
/// The least ratio of a marginal variance to the conditional one. A short warm-up underestimates it.
const LEAST_RATIO: f64 = 2.0;

/// A t distribution, in coordinates where the conditional covariance is the identity.
struct Student {
    mean: Vec<f64>,
    axes: Matrix,
    /// The standard deviation along each axis.
    spreads: Vec<f64>,
}

pub struct Autoregression {
    /// Each measurement of the conditional precision, and the Cholesky factor of their mean.
    precisions: Vec<Matrix>,
    root: Matrix,
    fitted: Option<Student>,
    /// The size of a step, in conditional standard deviations.
    reach: StepSize,
    positions: Vec<Vec<f64>>,
}

impl Autoregression {
    /// It starts from independent coordinates with this standard deviation.
    pub fn new(dimension: usize, spread: f64) -> Self {
        let entry = |i: usize, j: usize| if i == j { 1.0 / spread } else { 0.0 };
        Self {
            precisions: Vec::new(),
            root: Matrix::from_fn(dimension, dimension, entry),
            fitted: None,
            reach: StepSize::new(1.5, 4.0, 0.3),
            positions: Vec::new(),
        }
    }

    pub fn reach(&self) -> f64 {
        self.reach.settled()
    }

    /// Measures the curvature, given the `change` in the conditional log density after a step.
    pub fn measure(&mut self, walls: &Walls, change: impl Fn(&[f64]) -> Result<f64>) -> Result<()> {
        let size = self.root.rows();
        if self.precisions.is_empty() {
            // The first differences must fit between the limits, or none would ever succeed.
            for (k, precision) in walls.precisions().enumerate() {
                self.root.column_mut(k)[k] = self.root.at(k, k).max(precision.sqrt());
            }
        }
        let mut along = Matrix::zeros(size, size);
        for (i, j) in (0..size).flat_map(|i| (0..=i).map(move |j| (i, j))) {
            let whitened: Vec<f64> =
                (0..size).map(|k| if k == i || k == j { DIFFERENCE } else { 0.0 }).collect();
            let forward = self.root.solve_upper(&whitened);
            let backward: Vec<f64> = forward.iter().map(|length| -length).collect();
            along.column_mut(j)[i] = -(change(&forward)? + change(&backward)?) / DIFFERENCE.powi(2);
        }
        if !along.values().iter().all(|curvature| curvature.is_finite()) {
            return Ok(());
        }
        let whitened = Matrix::from_fn(size, size, |i, j| {
            let both = along.at(i.max(j), i.min(j));
            if i == j { both } else { 0.5 * (both - along.at(i, i) - along.at(j, j)) }
        });
        self.precisions.push(self.root.times(&whitened).times(&self.root.transposed()));
        let recent = &self.precisions[self.precisions.len() / 3..];
        let mean = Matrix::from_fn(size, size, |i, j| {
            recent.iter().map(|precision| precision.at(i, j)).sum::<f64>() / recent.len() as f64
        });
        let mut precision = mean.map_eigenvalues(|value| value.abs().max(FLATTEST));
        // Limits confine a parameter as curvature would.
        walls.precisions().enumerate().for_each(|(k, extra)| precision.column_mut(k)[k] += extra);
        if let Some(root) = precision.into_cholesky() {
            self.root = root;
            self.fitted = self.fit();
        }
        Ok(())
    }

    fn whitened(&self, position: &[f64], mean: &[f64]) -> Vec<f64> {
        let mut gap = position.to_vec();
        add_scaled(&mut gap, -1.0, mean);
        let mut whitened = gap.clone();
        self.root.apply_transpose(&gap, &mut whitened);
        whitened
    }

    /// The t distribution of the later positions, if they are enough. It is wider than the
    /// conditional distribution, however little the chain has moved.
    fn fit(&self) -> Option<Student> {
        let recent = &self.positions[self.positions.len() / 4..];
        let size = self.root.rows();
        if recent.len() < 20 * size * size {
            return None;
        }
        let count = recent.len() as f64;
        let mean: Vec<f64> =
            (0..size).map(|k| recent.iter().map(|x| x[k]).sum::<f64>() / count).collect();
        let gaps = Matrix::new(size, recent.iter().flat_map(|x| self.whitened(x, &mean)).collect());
        let (squares, axes) = gaps.times(&gaps.transposed()).symmetric_eigen()?;
        let spreads = squares.iter().map(|sum| (sum / count).max(LEAST_RATIO).sqrt()).collect();
        Some(Student { mean, axes, spreads })
    }

    /// A step from `position`, and the log of the odds of proposing its reverse.
    pub fn propose(&self, position: &[f64], phase: Phase, stream: &mut Stream) -> (Vec<f64>, f64) {
        let reach = self.reach.during(phase);
        let Some(Student { mean, axes, spreads }) = &self.fitted else {
            let step: Vec<f64> = position.iter().map(|_| reach * stream.normal()).collect();
            return (self.root.solve_upper(&step), 0.0);
        };
        let mut from = position.to_vec();
        axes.apply_transpose(&self.whitened(position, mean), &mut from);
        from.iter_mut().zip(spreads).for_each(|(x, spread)| *x /= spread);
        // A t variable is a normal one of random size. That size is drawn given the position.
        let freedom = FREEDOM + from.len() as f64;
        let squares = ChiSquared::new(freedom).map_or(freedom, |law| stream.sample(&law));
        let size = ((FREEDOM + dot(&from, &from)) / squares).sqrt();
        let renewed = |(x, spread): (&f64, &f64)| {
            let fresh = (reach / spread).min(1.0);
            (1.0 - fresh * fresh).sqrt() * x + fresh * size * stream.normal()
        };
        let to: Vec<f64> = from.iter().zip(spreads).map(renewed).collect();
        let along: Vec<f64> = (0..to.len()).map(|k| spreads[k] * (to[k] - from[k])).collect();
        let mut step = vec![0.0; along.len()];
        axes.apply(&along, &mut step);
        let log_odds =
            0.5 * freedom * ((FREEDOM + dot(&to, &to)) / (FREEDOM + dot(&from, &from))).ln();
        (self.root.solve_upper(&step), log_odds)
    }

    /// Learns from the last proposal's acceptance probability, and the position that it left.
    pub fn learn(&mut self, position: &[f64], acceptance: f64) {
        self.positions.push(position.to_vec());
        self.reach.learn(acceptance);
    }

    pub fn restart(&mut self) {
        self.reach.restart();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sampling::acceptance;

    /// The sum of the coordinates is a standard Gumbel variable, and their difference is normal with
    /// a standard deviation of 0.01.
    fn on_ridge(x: &[f64]) -> f64 {
        let along = x[0] + x[1];
        -along - (-along).exp() - 0.5 * ((x[0] - x[1]) / 0.01).powi(2)
    }

    #[test]
    fn it_runs_along_a_narrow_ridge_after_a_short_warm_up() {
        let walls = Walls(vec![[f64::NEG_INFINITY, f64::INFINITY]; 2]);
        let mut proposal = Autoregression::new(2, 0.1);
        let mut stream = Stream::new(1, 0);
        let mut position = vec![0.0, 0.0];
        let mut sums = Vec::new();
        for turn in 0..40_300 {
            let phase = if turn < 300 { Phase::WarmUp } else { Phase::Sampling };
            let change = |step: &[f64]| {
                on_ridge(&[position[0] + step[0], position[1] + step[1]]) - on_ridge(&position)
            };
            if phase == Phase::WarmUp && turn % 14 == 0 {
                proposal.measure(&walls, |step| Ok(change(step))).unwrap();
            }
            let (step, log_odds) = proposal.propose(&position, phase, &mut stream);
            let log_ratio = change(&step) + log_odds;
            if stream.accepts(log_ratio) {
                add_scaled(&mut position, 1.0, &step);
            }
            match phase {
                Phase::WarmUp => proposal.learn(&position, acceptance(log_ratio)),
                Phase::Sampling => sums.push(position[0] + position[1] - 0.577_215_66),
            }
        }
        let moment = |lag: usize| dot(&sums[lag..], &sums[..sums.len() - lag]) / sums.len() as f64;
        // These are four standard errors at an effective sample size of 8000.
        assert!((sums.iter().sum::<f64>() / 40_000.0).abs() < 0.057);
        assert!((moment(0) / 1.644_934 - 1.0).abs() < 0.094, "{}", moment(0));
        assert!(moment(10) < 0.1 * moment(0), "{}", moment(10));
    }
}
