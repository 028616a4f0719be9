//! Moves the hyperparameters, with the innovations behind the field's deviation held.
//!
//! The field then stays nearly as it is where the data determine it, and follows the prior elsewhere.
//! So this is partial non-centring (Papaspiliopoulos, Roberts and Sköld, 2007) that varies with place
//! as well as with frequency.

use super::chain::{Context, Move};
use super::state::{Conditional, State};
use crate::Result;
use crate::numerics::random::Stream;
use crate::numerics::simd::add_scaled;
use crate::sampling::Phase;
use crate::sampling::{Proposal, Transition, acceptance};

pub struct ParameterMove {
    proposal: Proposal,
    repeats: usize,
}

impl ParameterMove {
    pub fn new(dimension: usize, repeats: usize) -> Self {
        Self { proposal: Proposal::new(dimension, 0.1), repeats }
    }
}

/// The coordinates after a step of the hyperparameters. Each intercept follows its regression on them.
fn stepped(state: &State, step: &[f64], context: Context) -> Vec<f64> {
    let Context { target, approximation, .. } = context;
    let first = target.coefficients();
    let mut coordinates = target.coordinates(&state.given.values);
    add_scaled(&mut coordinates[first..], 1.0, step);
    for k in target.intercepts() {
        let precision = -approximation.hessian.at(k, k);
        let pulls = step.iter().enumerate().map(|(j, step)| step * approximation.hessian.at(k, first + j));
        coordinates[k] += if precision > 0.0 { crate::tune("FOL", 1.0) * pulls.sum::<f64>() / precision } else { 0.0 };
    }
    coordinates
}

impl Move for ParameterMove {
    fn advance(&mut self, state: &mut State, context: Context, stream: &mut Stream) -> Result<Transition> {
        let Context { target, approximation, phase, control } = context;
        let innovations = state.given.kriging.innovations_of(&state.deviation, stream);
        let mut accepted = 0.0;
        for _ in 0..self.repeats {
            let (step, log_odds) = self.proposal.propose(&state.given.values.hyperparameters.position, stream);
            let values = target.values(&stepped(state, &step, context), &state.given.values, control)?;
            let mut log_ratio = f64::NEG_INFINITY;
            if let Some(given) = values.and_then(|values| Conditional::new(target, approximation, values)) {
                let proposal = given.transported(target, &innovations);
                log_ratio = proposal.log_weight - state.log_weight + log_odds;
                if stream.accepts(log_ratio) {
                    *state = proposal;
                }
            }
            if phase == Phase::WarmUp {
                self.proposal.learn(&state.given.values.hyperparameters.position, acceptance(log_ratio));
            }
            accepted += acceptance(log_ratio) / self.repeats as f64;
            control.check()?;
        }
        Ok(Transition { acceptance: accepted, gradients: 0 })
    }

    fn restart(&mut self) {
        self.proposal.restart();
    }

    fn step(&self) -> f64 {
        self.proposal.reach()
    }
}
