//! Proposals for a few parameters, which learn their posterior during warm-up.
//!
//! They begin as a random walk. Once there are enough draws to fit a multivariate t distribution, they
//! become an autoregression that leaves it invariant (Kamatani, 2017). The better that fits, the
//! closer they come to independent draws, which a random walk never does.

use rand_distr::ChiSquared;

use super::{StepSize, Walk};
use crate::numerics::dense::Matrix;
use crate::numerics::random::Stream;
use crate::numerics::simd::{add_scaled, dot};

/// The degrees of freedom. Heavy tails forgive a fit that is too narrow.
const FREEDOM: f64 = 5.0;

struct Student {
    mean: Vec<f64>,
    root: Matrix,
}

pub struct Autoregression {
    walk: Walk,
    fitted: Option<Student>,
    /// The weight of the fresh part of a proposal. At one it is independent of the present position.
    reach: StepSize,
    positions: Vec<Vec<f64>>,
}

impl Autoregression {
    pub fn new(dimension: usize, step: f64) -> Self {
        let reach = StepSize::new(0.7, 1.0, 0.3);
        Self { walk: Walk::new(dimension, step), fitted: None, reach, positions: Vec::new() }
    }

    pub fn reach(&self) -> f64 {
        self.reach.settled()
    }

    /// A step from `position`, and the log of the odds of proposing its reverse.
    pub fn propose(&mut self, position: &[f64], stream: &mut Stream) -> (Vec<f64>, f64) {
        let Some(Student { mean, root }) = &self.fitted else {
            return (self.walk.propose(stream), 0.0);
        };
        let mut gap = position.to_vec();
        add_scaled(&mut gap, -1.0, mean);
        let from = root.solve_lower(&gap);
        let freedom = FREEDOM + from.len() as f64;
        let squares = ChiSquared::new(freedom).map_or(freedom, |law| stream.sample(&law));
        let reach = self.reach.trial();
        let spread = reach * ((FREEDOM + dot(&from, &from)) / squares).sqrt();
        let kept = (1.0 - reach * reach).sqrt();
        let to: Vec<f64> = from.iter().map(|x| kept * x + spread * stream.normal()).collect();
        let mut step = gap.clone();
        root.apply(&to, &mut step);
        add_scaled(&mut step, -1.0, &gap);
        let log_odds =
            0.5 * freedom * ((FREEDOM + dot(&to, &to)) / (FREEDOM + dot(&from, &from))).ln();
        (step, log_odds)
    }

    /// Learns from the last proposal's acceptance probability, and the position that it left.
    pub fn learn(&mut self, position: &[f64], acceptance: f64) {
        self.positions.push(position.to_vec());
        if self.fitted.is_some() {
            self.reach.learn(acceptance);
        } else {
            self.walk.learn(acceptance);
        }
    }

    /// Fits the t distribution to the later positions, if they are enough.
    pub fn restart(&mut self) {
        let recent = &self.positions[self.positions.len() / 4..];
        let dimension = self.walk.dimension();
        if recent.len() < 20 * dimension * dimension {
            return;
        }
        let count = recent.len() as f64;
        let mean: Vec<f64> =
            (0..dimension).map(|k| recent.iter().map(|x| x[k]).sum::<f64>() / count).collect();
        let covariance = |a: usize, b: usize| {
            recent.iter().map(|x| (x[a] - mean[a]) * (x[b] - mean[b])).sum::<f64>() / count
        };
        if let Some(root) = Matrix::from_fn(dimension, dimension, covariance).into_cholesky() {
            self.fitted = Some(Student { mean, root });
        }
    }
}
