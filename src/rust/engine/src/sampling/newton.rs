//! Langevin proposals that step towards the Newton point, for a density of roughly known precision.
//!
//! A proposal goes a share `reach` of the way, and adds the noise that would leave a normal density
//! as it is. At one that is an independent draw.

use super::{Phase, StepSize};
use crate::numerics::dense::Matrix;
use crate::numerics::random::Stream;
use crate::numerics::simd::{add_scaled, dot};

pub struct Newton {
    pub reach: StepSize,
}

/// A proposed step, and what its reversal needs. Those are in units where the precision is one.
pub struct NewtonStep<'a> {
    pub step: Vec<f64>,
    root: &'a Matrix,
    whitened: Vec<f64>,
    reach: f64,
    shock: f64,
}

impl Default for Newton {
    fn default() -> Self {
        Self { reach: StepSize::new(0.5, 1.0, 0.574) }
    }
}

impl Newton {
    /// `root` is the Cholesky factor of the precision.
    pub fn propose<'a>(
        &self,
        root: &'a Matrix,
        gradient: &[f64],
        phase: Phase,
        stream: &mut Stream,
    ) -> NewtonStep<'a> {
        let reach = self.reach.during(phase);
        let shock = stream.normals(gradient.len());
        let mut whitened = drift(root, gradient);
        whitened.iter_mut().for_each(|value| *value *= reach);
        add_scaled(&mut whitened, (reach * (2.0 - reach)).sqrt(), &shock);
        NewtonStep {
            step: root.solve_upper(&whitened),
            root,
            whitened,
            reach,
            shock: dot(&shock, &shock),
        }
    }
}

/// The whitened gradient, cut back where it is far larger than a normal density's. A steep tail would
/// otherwise throw every proposal too far, and hold the chain there.
fn drift(root: &Matrix, gradient: &[f64]) -> Vec<f64> {
    let mut drift = root.solve_lower(gradient);
    let excess = dot(&drift, &drift).sqrt() / (2.0 + (drift.len() as f64).sqrt());
    drift.iter_mut().for_each(|value| *value /= excess.max(1.0));
    drift
}

impl NewtonStep<'_> {
    /// The log of the odds of proposing the way back, from the gradient at the far end.
    pub fn log_odds(mut self, gradient: &[f64]) -> f64 {
        add_scaled(&mut self.whitened, self.reach, &drift(self.root, gradient));
        0.5 * (self.shock - dot(&self.whitened, &self.whitened) / (self.reach * (2.0 - self.reach)))
    }
}
