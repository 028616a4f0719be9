//! Moves of the field, with the parameters held.

use std::f64::consts::FRAC_PI_2;
use std::sync::Arc;

use super::chain::{Context, Move};
use super::kriging::Realisation;
use super::state::State;
use super::target::Target;
use crate::Result;
use crate::numerics::random::Stream;
use crate::numerics::simd::{add_scaled, dot};
use crate::sampling::Phase;
use crate::sampling::{StepSize, Transition, acceptance};
use crate::vectorised;

const MAX_STEPS: usize = 64;

/// Hamiltonian Monte Carlo with the approximation's precision as its mass matrix.
///
/// Under the approximation every direction turns at unit frequency, which is integrated exactly as a
/// rotation, and the remainder acts through kicks (Shahbaba and others, 2014). A quarter turn gives
/// an independent draw, so the length of a path needs no tuning.
pub struct Hamiltonian {
    step: StepSize,
    /// The least mean angle of a path. It is a quarter turn if four steps reach that.
    path: f64,
}

impl Hamiltonian {
    pub fn new(path: f64, acceptance: f64) -> Self {
        Self { step: StepSize::new(0.3, FRAC_PI_2, acceptance), path }
    }
}

fn rotate(position: &mut Realisation, velocity: &mut Realisation, angle: f64) {
    let (sin, cos) = angle.sin_cos();
    let fields = position.field.iter_mut().zip(&mut velocity.field);
    let weights = position.weights.iter_mut().zip(&mut velocity.weights);
    vectorised!({
        let turn =
            |(x, v): (&mut f64, &mut f64)| (*x, *v) = (cos * *x + sin * *v, cos * *v - sin * *x);
        fields.for_each(turn);
        weights.for_each(turn);
    });
}

impl Move for Hamiltonian {
    fn advance(
        &mut self,
        state: &mut State,
        context: Context,
        stream: &mut Stream,
    ) -> Result<Transition> {
        let Context { target, phase, control, .. } = context;
        let longest = self.step.during(phase);
        // Lengths vary, so that no direction resonates.
        let length = (4.0 * longest).min(FRAC_PI_2).max(self.path) * stream.between(0.75, 1.25);
        let steps = ((length / longest).ceil() as usize).clamp(1, MAX_STEPS);
        let step = longest.min(length / steps as f64);
        let kriging = &state.given.kriging;
        let Realisation { noise, weights, field } = &*state.deviation;
        let mut position =
            Realisation { noise: noise.clone(), weights: weights.clone(), field: field.clone() };
        let mut velocity = kriging.deviation(&kriging.innovations(stream));
        // Rotations keep the Gaussian energy, so only the kicks' work needs counting.
        let mut work = 0.0;
        for leap in 0..steps {
            rotate(&mut position, &mut velocity, if leap == 0 { 0.5 * step } else { step });
            let force = state.given.force(target, &position.field);
            let kick = kriging.covariance(force.clone());
            work += step
                * vectorised!(dot(&force, &velocity.field) + 0.5 * step * dot(&force, &kick.field));
            velocity.add(step, &kick);
            control.check()?;
            if work.is_nan() || work > 1e12 {
                break;
            }
        }
        rotate(&mut position, &mut velocity, 0.5 * step);
        // Kicks change the weights alone, so the noise turns once, through the whole angle.
        let (sin, cos) = (step * steps as f64).sin_cos();
        let turned = Arc::make_mut(&mut velocity.noise).iter_mut().zip(noise.iter());
        vectorised!(turned.for_each(|(v, x)| *v = cos * x + sin * *v));
        position.noise = velocity.noise;
        let proposal = state.given.clone().with(target, Arc::new(position));
        let log_ratio =
            if work > 1e12 { f64::NAN } else { proposal.log_weight - state.log_weight - work };
        if stream.accepts(log_ratio) {
            *state = proposal;
        }
        if phase == Phase::WarmUp {
            self.step.learn(acceptance(log_ratio));
        }
        Ok(Transition { acceptance: acceptance(log_ratio), gradients: steps })
    }

    fn restart(&mut self) {
        self.step.restart();
    }

    fn step(&self) -> f64 {
        self.step.settled()
    }
}

/// The truncated Langevin-Hastings algorithm on the field's normals (Møller and others, 1998,
/// section 8). Its step is the variance of the proposal. The approximation must be the prior.
pub struct Langevin {
    step: StepSize,
}

impl Langevin {
    /// It is geometrically ergodic for variances under 2, and best at an acceptance rate of 0.574
    /// (Roberts and Rosenthal, 1998).
    pub fn new() -> Self {
        Self { step: StepSize::new(0.01, 1.99, 0.574) }
    }

    fn drift(target: &Target, state: &State, normals: &[f64]) -> Vec<f64> {
        let scores = target.each(&state.given.values, &state.deviation.field, |block, at| {
            let mut score = block.observation.score(at);
            block.observation.truncate(&mut score);
            score
        });
        let prior = state.given.kriging.prior();
        let mut drift = prior.adjoint(&target.on_sites(scores));
        add_scaled(&mut drift, -1.0, normals);
        drift
    }
}

impl Move for Langevin {
    fn advance(
        &mut self,
        state: &mut State,
        context: Context,
        stream: &mut Stream,
    ) -> Result<Transition> {
        let step = self.step.during(context.phase);
        let prior = state.given.kriging.prior();
        let from = state.deviation.normals(prior);
        let drift = Self::drift(context.target, state, &from);
        let mut shock = stream.normals(from.len());
        let mut to = from.clone();
        add_scaled(&mut to, 0.5 * step, &drift);
        add_scaled(&mut to, step.sqrt(), &shock);
        let deviation = Arc::new(Realisation::from_normals(Arc::new(to.clone()), prior));
        let proposal = state.given.clone().with(context.target, deviation);
        let forward = dot(&shock, &shock) + dot(&from, &from);
        add_scaled(&mut shock, 0.5 * step.sqrt(), &drift);
        add_scaled(&mut shock, 0.5 * step.sqrt(), &Self::drift(context.target, &proposal, &to));
        let backward = dot(&shock, &shock) + dot(&to, &to);
        let log_ratio = proposal.log_weight - state.log_weight + 0.5 * (forward - backward);
        if stream.accepts(log_ratio) {
            *state = proposal;
        }
        if context.phase == Phase::WarmUp {
            self.step.learn(acceptance(log_ratio));
        }
        Ok(Transition { acceptance: acceptance(log_ratio), gradients: 1 })
    }

    fn step(&self) -> f64 {
        self.step.settled()
    }
}
