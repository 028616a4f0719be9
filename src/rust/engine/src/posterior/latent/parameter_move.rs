//! Moves the hyperparameters, with the innovations behind the field's deviation held.
//!
//! The field then stays nearly as it is where the data determine it, and follows the prior elsewhere.
//! So this is partial non-centring (Papaspiliopoulos, Roberts and Sköld, 2007) that varies with place
//! as well as with frequency.

use super::chain::{Context, Move};
use super::gradient::{Held, gradient};
use super::state::{Conditional, State};
use crate::Result;
use crate::numerics::random::Stream;
use crate::numerics::simd::add_scaled;
use crate::sampling::{Curvature, Newton, Phase, Transition, acceptance};

pub struct ParameterMove {
    newton: Newton,
    curvature: Curvature,
}

impl ParameterMove {
    pub fn new(dimension: usize) -> Self {
        Self { newton: Newton::new(crate::tune("OVER", 1.6)), curvature: Curvature::new(dimension, 0.1) }
    }
}

/// How the coordinates change with each hyperparameter. An intercept follows its regression on it.
pub fn directions(context: Context) -> Vec<Vec<f64>> {
    let hessian = &context.approximation.hessian;
    let size = context.approximation.slopes.len();
    let direction = |j: usize| {
        let mut direction = vec![0.0; size];
        direction[j] = 1.0;
        for k in context.target.intercepts().into_iter().filter(|&k| hessian.at(k, k) < 0.0) {
            direction[k] = -hessian.at(k, j) / hessian.at(k, k);
        }
        direction
    };
    (context.target.coefficients()..size).map(direction).collect()
}

impl Move for ParameterMove {
    fn advance(&mut self, state: &mut State, context: Context, stream: &mut Stream) -> Result<Transition> {
        let Context { target, approximation, phase, control } = context;
        let kriging = &state.given.kriging;
        let (innovations, correction) = kriging.innovations_of(&state.deviation, stream);
        let count = if kriging.regions.len() > 0 { crate::tune("NP", (2 + self.curvature.root.rows() / 4) as f64) as usize } else { 0 };
        let probes = (0..count).map(|_| stream.normals(kriging.regions.len())).collect();
        let held = Held { innovations, probes };
        let directions = directions(context);
        let gradient_at = |state: &State, correction: &[f64]| {
            gradient((target, approximation), (state, correction), &held, &directions, control)
        };
        let mut here = gradient_at(state, &correction)?;
        let repeats = (directions.len() as f64 * crate::tune("REP", 0.25)).ceil().min(4.0) as usize;
        let mut accepted = 0.0;
        for _ in 0..repeats {
            let root = self.curvature.root.clone();
            let proposed = self.newton.propose(&root, &here, phase, stream);
            let mut coordinates = target.coordinates(&state.given.values);
            for (direction, &step) in directions.iter().zip(&proposed.step) {
                add_scaled(&mut coordinates, step, direction);
            }
            let values = target.values(&coordinates, &state.given.values, control)?;
            let mut log_ratio = f64::NEG_INFINITY;
            if let Some(given) = values.and_then(|values| Conditional::new(target, approximation, values)) {
                let proposal = given.transported(target, &held.innovations);
                let there = gradient_at(&proposal, &proposal.deviation.weights)?;
                if phase == Phase::WarmUp {
                    self.curvature.learn(&proposed.step, &here, &there);
                }
                log_ratio = proposal.log_weight - state.log_weight + proposed.log_odds(&there);
                if stream.accepts(log_ratio) {
                    (*state, here) = (proposal, there);
                }
            }
            if phase == Phase::WarmUp {
                self.newton.reach.learn(acceptance(log_ratio));
            }
            accepted += acceptance(log_ratio) / repeats as f64;
            control.check()?;
        }
        Ok(Transition { acceptance: accepted, gradients: 0 })
    }

    fn restart(&mut self) {
        self.newton.reach.restart();
    }

    fn step(&self) -> f64 {
        self.newton.reach.settled()
    }
}
