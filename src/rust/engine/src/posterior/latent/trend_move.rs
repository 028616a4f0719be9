//! Moves the trends' coefficients, with the field's deviation from its approximate mean held.
//!
//! Given the field, the data pin the coefficients far more tightly than the posterior does, since
//! the field can imitate a covariate. Given the deviation they are nearly normal with a known
//! precision, so a Newton proposal is close to an independent draw.

use super::chain::{Context, Move};
use super::gradient::trend_gradient;
use super::state::{Conditional, State};
use crate::Result;
use crate::numerics::random::Stream;
use crate::numerics::simd::add_scaled;
use crate::sampling::Phase;
use crate::sampling::{Newton, Transition, acceptance};

pub struct TrendMove {
    newton: Newton,
}

impl TrendMove {
    pub fn new() -> Self {
        Self { newton: Newton::default() }
    }
}

impl Move for TrendMove {
    fn advance(
        &mut self,
        state: &mut State,
        context: Context,
        stream: &mut Stream,
    ) -> Result<Transition> {
        let Context { target, approximation, phase, control } = context;
        let kriging = state.given.kriging.clone();
        let penalty = target.model.penalty(&state.given.values.smoothness);
        let mut precision = approximation.trend_precision(&kriging);
        precision.add(&penalty);
        // Detection parameters are far from normal and have a move of their own, so here they are pinned.
        let pinned = target.detection_places();
        pinned.iter().for_each(|&k| precision.column_mut(k)[k] += 1e14);
        let Some(root) = precision.into_cholesky() else {
            return Ok(Transition::default());
        };
        let gradient_at = |state: &State| {
            let mut gradient = trend_gradient(target, approximation, state);
            let mut pull = vec![0.0; penalty.rows()];
            penalty.apply(&target.coordinates(&state.given.values)[..pull.len()], &mut pull);
            add_scaled(&mut gradient, -1.0, &pull);
            gradient
        };
        let gradient = gradient_at(state);
        let proposed = self.newton.propose(&root, &gradient, phase, stream);
        let mut coordinates = target.coordinates(&state.given.values);
        add_scaled(&mut coordinates, 1.0, &proposed.step);
        let mut log_ratio = f64::NEG_INFINITY;
        if let Some(values) = target.values(&coordinates, &state.given.values, control)? {
            let given = Conditional::sharing(target, approximation, values, kriging);
            let proposal = given.with(target, state.deviation.clone());
            let gradient = gradient_at(&proposal);
            log_ratio = proposal.log_weight - state.log_weight + proposed.log_odds(&gradient);
            if stream.accepts(log_ratio) {
                *state = proposal;
            }
        }
        if phase == Phase::WarmUp {
            self.newton.reach.learn(acceptance(log_ratio));
        }
        Ok(Transition { acceptance: acceptance(log_ratio), gradients: 0 })
    }

    fn restart(&mut self) {
        self.newton.reach.restart();
    }

    fn step(&self) -> f64 {
        self.newton.reach.settled()
    }
}
