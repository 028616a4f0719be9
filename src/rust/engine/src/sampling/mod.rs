//! The mode of a Gaussian field that has been tilted by a likelihood, and Markov chains for it.

mod autoregression;
mod counts;
mod curvature;
mod hamiltonian;
mod mode;
mod newton;
mod step_size;
mod walk;

pub use autoregression::Autoregression;
pub use counts::Counts;
pub use curvature::Curvature;
pub use hamiltonian::Hamiltonian;
pub use mode::{Map, mode};
pub use newton::Newton;
pub use step_size::StepSize;
pub use walk::Walk;

use crate::numerics::random::Stream;
use crate::{Control, Result};

/// Moves may adapt during warm-up alone.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Phase {
    WarmUp,
    Sampling,
}

/// All that a sampler knows of the data.
pub trait Likelihood: Sync {
    fn log_density(&self, field: &[f64]) -> f64;

    /// Writes the gradient of the log density. It only steers proposals, so an approximation
    /// costs efficiency but not accuracy.
    fn score(&self, field: &[f64], gradient: &mut [f64]);
}

/// What one transition did.
#[derive(Debug, Clone, Copy, Default)]
pub struct Transition {
    /// The probability with which the proposal was accepted.
    pub acceptance: f64,
    pub gradients: usize,
}

/// A Markov chain on the cells of a field, with one step size to tune.
pub trait Chain {
    fn advance(&mut self, step: f64, stream: &mut Stream, control: &Control) -> Result<Transition>;

    fn field(&self) -> &[f64];

    /// The independent normals behind the field.
    fn noise(&self) -> Vec<f64>;

    fn jump_to(&mut self, noise: &[f64]);

    /// Runs the warm-up, and returns the step size to keep from then on.
    fn warm_up(
        &mut self,
        mut adapter: StepSize,
        iterations: usize,
        stream: &mut Stream,
        control: &Control,
        progress: usize,
    ) -> Result<f64> {
        for _ in 0..iterations {
            adapter.learn(self.advance(adapter.trial(), stream, control)?.acceptance);
            control.advance(progress)?;
        }
        Ok(adapter.settled())
    }
}

/// The acceptance probability for a log Metropolis-Hastings ratio, which is zero for NaN.
pub fn acceptance(log_ratio: f64) -> f64 {
    if log_ratio.is_nan() { 0.0 } else { log_ratio.min(0.0).exp() }
}
