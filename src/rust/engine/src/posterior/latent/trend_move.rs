//! Moves the trends' coefficients, with the field's deviation from its approximate mean held.
//!
//! Given the field, the data pin the coefficients far more tightly than the posterior does, since
//! the field can imitate a covariate. Given the deviation they are nearly normal with a known
//! precision, so a Newton proposal is close to an independent draw.

use super::chain::{Context, Move};
use super::state::{Conditional, State};
use crate::Result;
use crate::numerics::random::Stream;
use crate::numerics::simd::{add_scaled, dot};
use crate::sampling::Phase;
use crate::sampling::{StepSize, Transition, acceptance};

pub struct TrendMove {
    /// The share of the way to the Newton point. A normal density accepts every share.
    reach: StepSize,
}

impl TrendMove {
    pub fn new() -> Self {
        Self { reach: StepSize::new(0.5, 1.0, 0.574) }
    }
}

impl Move for TrendMove {
    fn advance(&mut self, state: &mut State, context: Context, stream: &mut Stream) -> Result<Transition> {
        let Context { target, approximation, phase, control } = context;
        let kriging = state.given.kriging.clone();
        let Some(root) = approximation.trend_precision(&kriging).into_cholesky() else {
            return Ok(Transition::default());
        };
        // Steps and gradients are in units where the precision is the identity.
        let gradient = |state: &State| root.solve_lower(&approximation.trend_gradient(target, state));
        let reach = self.reach.during(phase);
        let spread = (reach * (2.0 - reach)).sqrt();
        let shock = stream.normals(root.rows());
        let mut step: Vec<f64> = gradient(state).iter().map(|slope| reach * slope).collect();
        add_scaled(&mut step, spread, &shock);
        let mut coordinates = target.coordinates(&state.given.values);
        add_scaled(&mut coordinates, 1.0, &root.solve_upper(&step));
        let mut log_ratio = f64::NEG_INFINITY;
        if let Some(values) = target.values(&coordinates, &state.given.values, control)? {
            let given = Conditional::sharing(target, approximation, values, kriging);
            let proposal = given.with(target, state.deviation.clone());
            add_scaled(&mut step, reach, &gradient(&proposal));
            log_ratio = proposal.log_weight - state.log_weight
                + 0.5 * (dot(&shock, &shock) - dot(&step, &step) / (spread * spread));
            if stream.accepts(log_ratio) {
                *state = proposal;
            }
        }
        if phase == Phase::WarmUp {
            self.reach.learn(acceptance(log_ratio));
        }
        Ok(Transition { acceptance: acceptance(log_ratio), gradients: 0 })
    }

    fn restart(&mut self) {
        self.reach.restart();
    }

    fn step(&self) -> f64 {
        self.reach.settled()
    }
}
