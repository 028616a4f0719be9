//! The Langevin-Hastings algorithm on the whitened field (Møller and others, 1998, section 8).

use super::{Chain, Likelihood, StepSize, Transition, acceptance};
use crate::fields::{Basis, Field};
use crate::numerics::random::Stream;
use crate::numerics::simd::dot;
use crate::{Control, Result, vectorised};

/// The optimal acceptance rate (Roberts and Rosenthal, 1998).
const TARGET: f64 = 0.574;

#[derive(Clone)]
struct State {
    noise: Vec<f64>,
    drift: Vec<f64>,
    field: Vec<f64>,
    log_density: f64,
}

pub struct Langevin<'a> {
    likelihood: &'a dyn Likelihood,
    basis: Basis,
    amplitude: &'a [f64],
    current: State,
    proposal: State,
    shock: Vec<f64>,
    score: Vec<f64>,
}

impl<'a> Langevin<'a> {
    /// A chain that starts with [`Chain::jump_to`].
    pub fn new(field: &'a Field, likelihood: &'a dyn Likelihood) -> Self {
        let (zeros, cells) = (vec![0.0; field.amplitude.len()], vec![0.0; field.cells]);
        let state = State {
            noise: zeros.clone(),
            drift: zeros.clone(),
            field: cells.clone(),
            log_density: 0.0,
        };
        Self {
            likelihood,
            basis: field.basis.clone(),
            amplitude: &field.amplitude,
            current: state.clone(),
            proposal: state,
            shock: zeros,
            score: cells,
        }
    }

    /// The truncated algorithm is geometrically ergodic for variances under 2.
    pub fn adapter() -> StepSize {
        StepSize::new(0.01, 1.99, TARGET)
    }

    /// Completes the proposal from its noise.
    fn evaluate(&mut self) {
        let State { noise, drift, field, log_density } = &mut self.proposal;
        drift
            .iter_mut()
            .zip(self.amplitude.iter().zip(&*noise))
            .for_each(|(value, (size, z))| *value = size * z);
        self.basis.synthesise(drift, field);
        self.likelihood.score(field, &mut self.score);
        self.basis.analyse(&self.score, drift);
        drift
            .iter_mut()
            .zip(self.amplitude.iter().zip(&*noise))
            .for_each(|(value, (size, z))| *value = size * *value - z);
        *log_density = self.likelihood.log_density(field) - 0.5 * vectorised!(dot(noise, noise));
    }
}

impl Chain for Langevin<'_> {
    /// `step` is the variance of the proposal.
    fn advance(&mut self, step: f64, stream: &mut Stream, control: &Control) -> Result<Transition> {
        let root = step.sqrt();
        stream.fill_normal(&mut self.shock);
        let from = self.current.noise.iter().zip(&self.current.drift);
        for ((to, shock), (z, drift)) in self.proposal.noise.iter_mut().zip(&self.shock).zip(from) {
            *to = z + 0.5 * step * drift + root * shock;
        }
        self.evaluate();
        let forward = vectorised!(dot(&self.shock, &self.shock));
        for (shock, (here, there)) in
            self.shock.iter_mut().zip(self.current.drift.iter().zip(&self.proposal.drift))
        {
            *shock += 0.5 * root * (here + there);
        }
        let backward = vectorised!(dot(&self.shock, &self.shock));
        let log_ratio =
            self.proposal.log_density - self.current.log_density + 0.5 * (forward - backward);
        if stream.accepts(log_ratio) {
            std::mem::swap(&mut self.current, &mut self.proposal);
        }
        control.check()?;
        Ok(Transition { acceptance: acceptance(log_ratio), gradients: 1 })
    }

    fn field(&self) -> &[f64] {
        &self.current.field
    }

    fn noise(&self) -> Vec<f64> {
        self.current.noise.clone()
    }

    fn jump_to(&mut self, noise: &[f64]) {
        self.proposal.noise.copy_from_slice(noise);
        self.evaluate();
        std::mem::swap(&mut self.current, &mut self.proposal);
    }
}
