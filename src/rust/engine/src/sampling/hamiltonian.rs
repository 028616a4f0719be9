//! Hamiltonian Monte Carlo that follows a Gaussian approximation exactly.
//!
//! Each of the field's normals is rescaled by its approximate posterior precision. Under the
//! approximation every coordinate then turns at unit frequency, which is integrated as a rotation,
//! and only the remainder acts through kicks (Shahbaba and others, 2014). A quarter turn gives an
//! independent draw, so the length of a path needs no tuning.

use std::f64::consts::FRAC_PI_2;

use super::{Chain, Likelihood, StepSize, Transition, acceptance};
use crate::fields::{Basis, Field};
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
    basis: Basis,
    amplitude: Vec<f64>,
    /// The field's noise per unit of each coordinate.
    shrinkage: Vec<f64>,
    /// The share of each coordinate's unit stiffness that stands in for the likelihood.
    borrowed: Vec<f64>,
    current: State,
    proposal: State,
    momentum: Vec<f64>,
    scratch: Vec<f64>,
}

impl<'a> Hamiltonian<'a> {
    /// A chain that starts with [`Chain::jump_to`]. `information` is as from [`Field::informed`].
    pub fn new(field: &Field, information: &[f64], likelihood: &'a dyn Likelihood) -> Self {
        let (zeros, cells) = (vec![0.0; field.amplitude.len()], vec![0.0; field.cells]);
        let state = State {
            position: zeros.clone(),
            gradient: zeros.clone(),
            potential: f64::NAN,
            field: cells.clone(),
        };
        let shrinkage: Vec<f64> =
            information.iter().map(|gain| 1.0 / (1.0 + gain).sqrt()).collect();
        Self {
            likelihood,
            basis: field.basis.clone(),
            amplitude: field
                .amplitude
                .iter()
                .zip(&shrinkage)
                .map(|(size, shrink)| size * shrink)
                .collect(),
            borrowed: shrinkage.iter().map(|shrink| 1.0 - shrink * shrink).collect(),
            shrinkage,
            current: state.clone(),
            proposal: state,
            momentum: zeros,
            scratch: cells,
        }
    }

    /// The adapter with which warm-up begins.
    pub fn adapter() -> StepSize {
        StepSize::new(0.1, FRAC_PI_2, TARGET)
    }

    /// Kicks for the time `kick`, turns by `angle`, and finds the new gradient.
    fn leap(&mut self, kick: f64, angle: f64) {
        let (sin, cos) = angle.sin_cos();
        let State { position, gradient, field, .. } = &mut self.proposal;
        let n = position.len();
        let (momentum, amplitude, borrowed) =
            (&mut self.momentum[..n], &self.amplitude[..n], &self.borrowed[..n]);
        let (position, gradient) = (&mut position[..n], &mut gradient[..n]);
        vectorised!(for k in 0..n {
            let (u, size) = (position[k], amplitude[k]);
            let p = momentum[k] + kick * (size * gradient[k] + borrowed[k] * u);
            position[k] = cos * u + sin * p;
            momentum[k] = cos * p - sin * u;
            gradient[k] = size * (cos * u + sin * p);
        });
        self.basis.synthesise(gradient, field);
        self.likelihood.score(field, &mut self.scratch);
        self.basis.analyse(&self.scratch, gradient);
    }

    /// Gives the last half kick, sets the proposal's potential and returns the kinetic energy.
    fn land(&mut self, kick: f64) -> f64 {
        let State { position, gradient, field, potential } = &mut self.proposal;
        let momentum = &mut self.momentum;
        let (kinetic, prior) = vectorised!({
            for (((p, u), g), (size, borrowed)) in momentum
                .iter_mut()
                .zip(&*position)
                .zip(&*gradient)
                .zip(self.amplitude.iter().zip(&self.borrowed))
            {
                *p += kick * (size * g + borrowed * u);
            }
            let kinetic = 0.5 * dot(momentum, momentum);
            for ((spare, u), borrowed) in momentum.iter_mut().zip(&*position).zip(&self.borrowed) {
                *spare = (1.0 - borrowed) * u;
            }
            (kinetic, 0.5 * dot(momentum, position))
        });
        *potential = prior - self.likelihood.log_density(field);
        kinetic
    }
}

impl Chain for Hamiltonian<'_> {
    fn advance(&mut self, step: f64, stream: &mut Stream, control: &Control) -> Result<Transition> {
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

    fn field(&self) -> &[f64] {
        &self.current.field
    }

    fn noise(&self) -> Vec<f64> {
        self.current.position.iter().zip(&self.shrinkage).map(|(u, shrink)| u * shrink).collect()
    }

    fn jump_to(&mut self, noise: &[f64]) {
        self.proposal
            .position
            .iter_mut()
            .zip(noise.iter().zip(&self.shrinkage))
            .for_each(|(u, (z, shrink))| *u = z / shrink);
        self.leap(0.0, 0.0);
        self.land(0.0);
        std::mem::swap(&mut self.current, &mut self.proposal);
    }
}
