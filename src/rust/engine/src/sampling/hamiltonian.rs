//! Hamiltonian Monte Carlo for a Gaussian field that a likelihood tilts only mildly.
//!
//! Under the prior each of the field's normals turns at unit frequency, which is integrated as a
//! rotation, and the likelihood acts through kicks (Shahbaba and others, 2014). A quarter turn gives an
//! independent draw, so the length of a path needs no tuning.

use std::f64::consts::FRAC_PI_2;

use super::{Likelihood, StepSize, Transition, acceptance};
use crate::fields::Field;
use crate::numerics::random::Stream;
use crate::numerics::simd::dot;
use crate::{Control, Result, vectorised};

/// The mean length of a path. Lengths vary by 30% either way, so that no direction resonates.
const PATH: f64 = 1.1 * FRAC_PI_2;
const MAX_STEPS: usize = 1024;
const TARGET: f64 = 0.8;

#[derive(Clone)]
struct State {
    position: Vec<f64>,
    /// The likelihood's gradient with respect to the basis's coefficients.
    gradient: Vec<f64>,
    field: Vec<f64>,
    potential: f64,
}

pub struct Hamiltonian<'a> {
    likelihood: &'a dyn Likelihood,
    field: &'a Field,
    current: State,
    proposal: State,
    momentum: Vec<f64>,
    scratch: Vec<f64>,
}

impl<'a> Hamiltonian<'a> {
    /// A chain that starts from the field with this `noise`.
    pub fn new(field: &'a Field, noise: Vec<f64>, likelihood: &'a dyn Likelihood) -> Self {
        let (zeros, cells) = (vec![0.0; noise.len()], vec![0.0; field.cells]);
        let state = State {
            position: noise,
            gradient: zeros.clone(),
            potential: f64::NAN,
            field: cells.clone(),
        };
        let mut chain = Self {
            likelihood,
            field,
            current: state.clone(),
            proposal: state,
            momentum: zeros,
            scratch: cells,
        };
        chain.leap(0.0, 0.0);
        chain.land(0.0);
        std::mem::swap(&mut chain.current, &mut chain.proposal);
        chain
    }

    /// Runs the warm-up, and returns the step size to keep from then on.
    pub fn warm_up(&mut self, paths: usize, stream: &mut Stream, control: &Control) -> Result<f64> {
        let mut step = StepSize::new(0.1, FRAC_PI_2, TARGET);
        for _ in 0..paths {
            step.learn(self.advance(step.trial(), stream, control)?.acceptance);
        }
        Ok(step.settled())
    }

    /// Kicks for the time `kick`, turns by `angle`, and finds the new gradient.
    fn leap(&mut self, kick: f64, angle: f64) {
        let (sin, cos) = angle.sin_cos();
        let State { position, gradient, field, .. } = &mut self.proposal;
        let n = position.len();
        let (momentum, amplitude) = (&mut self.momentum[..n], &self.field.amplitude[..n]);
        let (position, gradient) = (&mut position[..n], &mut gradient[..n]);
        vectorised!(for k in 0..n {
            let (u, size) = (position[k], amplitude[k]);
            let p = momentum[k] + kick * (size * gradient[k]);
            position[k] = cos * u + sin * p;
            momentum[k] = cos * p - sin * u;
            gradient[k] = size * (cos * u + sin * p);
        });
        self.field.basis.synthesise(gradient, field);
        self.likelihood.score(field, &mut self.scratch);
        self.field.basis.analyse(&self.scratch, gradient);
    }

    /// Gives the last half kick, sets the proposal's potential and returns the kinetic energy.
    fn land(&mut self, kick: f64) -> f64 {
        let State { position, gradient, field, potential } = &mut self.proposal;
        let momentum = &mut self.momentum;
        let (kinetic, prior) = vectorised!({
            for ((p, g), size) in momentum.iter_mut().zip(&*gradient).zip(&self.field.amplitude) {
                *p += kick * (size * g);
            }
            (0.5 * dot(momentum, momentum), 0.5 * dot(position, position))
        });
        *potential = prior - self.likelihood.log_density(field);
        kinetic
    }

    pub fn advance(
        &mut self,
        step: f64,
        stream: &mut Stream,
        control: &Control,
    ) -> Result<Transition> {
        let length = PATH * stream.between(0.7, 1.3);
        let steps = ((length / step).ceil() as usize).clamp(1, MAX_STEPS);
        let step = step.min(length / steps as f64);
        stream.fill_normal(&mut self.momentum);
        let energy =
            self.current.potential + 0.5 * vectorised!(dot(&self.momentum, &self.momentum));
        self.proposal.position.copy_from_slice(&self.current.position);
        self.proposal.gradient.copy_from_slice(&self.current.gradient);
        for leap in 0..steps {
            self.leap(if leap == 0 { 0.5 * step } else { step }, step);
            control.check()?;
        }
        let log_ratio = energy - self.land(0.5 * step) - self.proposal.potential;
        if stream.accepts(log_ratio) {
            std::mem::swap(&mut self.current, &mut self.proposal);
        }
        Ok(Transition { acceptance: acceptance(log_ratio), gradients: steps })
    }

    pub fn field(&self) -> &[f64] {
        &self.current.field
    }
}
