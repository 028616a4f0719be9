//! Moves the hyperparameters, with the innovations behind the field's deviation held.
//!
//! The field then stays nearly as it is where the data determine it, and follows the prior elsewhere.
//! So this is partial non-centring (Papaspiliopoulos, Roberts and Sköld, 2007) that varies with place
//! as well as with frequency.

use super::chain::{Context, Move};
use super::gradient::gradient;
use super::kriging::Innovations;
use super::state::{Conditional, State};
use crate::Result;
use crate::numerics::random::Stream;
use crate::numerics::simd::{add_scaled, dot};
use crate::posterior::Parameter;
use crate::sampling::{Autoregression, Curvature, Phase, StepSize, Transition, Walls, acceptance};

/// The most hyperparameters for which a gradient costs more than it gains.
pub const FEW: usize = 4;
/// The mean length of a path, in standard deviations, and the most leapfrog steps that it may take.
const PATH: f64 = 2.6;
const MAX_STEPS: usize = 5;
/// The sweeps of warm-up from one measurement of the curvature to the next.
const INTERVAL: usize = 7;

pub fn parameter_move(dimension: usize) -> Box<dyn Move> {
    if dimension <= FEW {
        Box::new(FittedMove { proposal: Autoregression::new(dimension, 0.1), sweeps: 0 })
    } else {
        Box::new(GradientMove {
            step: StepSize::new(0.3, 1.3, 0.75),
            curvature: Curvature::new(dimension, 0.1),
        })
    }
}

/// How the coordinates change with each hyperparameter. An intercept follows its regression on it.
pub fn directions(context: Context) -> Vec<Vec<f64>> {
    let hessian = &context.approximation.hessian;
    let size = context.approximation.coordinates();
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

fn walls(context: Context) -> Walls {
    let mut limits = Parameter::limits(&context.target.model.free);
    let dimension = context.approximation.coordinates() - context.target.coefficients();
    limits.resize(dimension, [f64::NEG_INFINITY, f64::INFINITY]);
    Walls(limits)
}

/// The state after a step of the hyperparameters, unless its density is zero.
fn stepped(
    state: &State,
    step: &[f64],
    innovations: &Innovations,
    context: Context,
) -> Result<Option<State>> {
    let Context { target, approximation, control, .. } = context;
    let mut coordinates = target.coordinates(&state.given.values);
    for (direction, &length) in directions(context).iter().zip(step) {
        add_scaled(&mut coordinates, length, direction);
    }
    control.check()?;
    let values = target.values(&coordinates, &state.given.values, control)?;
    let given = values.and_then(|values| Conditional::new(target, approximation, values));
    Ok(given.map(|given| given.transported(target, innovations)))
}

/// Proposes from a distribution that is fitted to the warm-up, once for each hyperparameter.
struct FittedMove {
    proposal: Autoregression,
    sweeps: usize,
}

impl Move for FittedMove {
    fn advance(
        &mut self,
        state: &mut State,
        context: Context,
        stream: &mut Stream,
    ) -> Result<Transition> {
        let (innovations, _) = state.given.kriging.innovations_of(&state.deviation, stream);
        if context.phase == Phase::WarmUp && self.sweeps % INTERVAL == 1 {
            self.proposal.measure(&walls(context), |step| {
                let moved = stepped(state, step, &innovations, context)?;
                Ok(moved.map_or(f64::NEG_INFINITY, |moved| moved.log_weight - state.log_weight))
            })?;
        }
        self.sweeps += 1;
        let repeats = state.position().len();
        let mut accepted = 0.0;
        for _ in 0..repeats {
            let (step, log_odds) = self.proposal.propose(state.position(), context.phase, stream);
            let mut log_ratio = f64::NEG_INFINITY;
            if let Some(proposal) = stepped(state, &step, &innovations, context)? {
                log_ratio = proposal.log_weight - state.log_weight + log_odds;
                if stream.accepts(log_ratio) {
                    *state = proposal;
                }
            }
            if context.phase == Phase::WarmUp {
                self.proposal.learn(state.position(), acceptance(log_ratio));
            }
            accepted += acceptance(log_ratio) / repeats as f64;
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

/// Hamiltonian Monte Carlo, whose cost grows slowly with the number of hyperparameters.
struct GradientMove {
    step: StepSize,
    curvature: Curvature,
}

impl Move for GradientMove {
    fn advance(
        &mut self,
        state: &mut State,
        context: Context,
        stream: &mut Stream,
    ) -> Result<Transition> {
        let Context { target, approximation, phase, control } = context;
        let kriging = &state.given.kriging;
        let directions = directions(context);
        let (innovations, correction) = kriging.innovations_of(&state.deviation, stream);
        let gradient_at = |state: &State, correction: &[f64]| {
            gradient(
                (target, approximation),
                (state, correction),
                &innovations,
                &directions,
                control,
            )
        };
        let walls = walls(context);
        let root = self.curvature.root.clone();
        // Some short steps get the chain out of places where the curvature is not what it learned.
        let length = self.step.during(phase) * stream.between(0.6, 1.2);
        let steps = ((PATH / length).round() as usize).clamp(1, MAX_STEPS);
        // The momentum is in units where the precision is the identity.
        let mut momentum = stream.normals(directions.len());
        let start = state.log_weight - 0.5 * dot(&momentum, &momentum);
        let mut end = state.clone();
        let mut slope = gradient_at(state, &correction)?;
        let mut log_ratio = 0.0;
        for _ in 0..steps {
            add_scaled(&mut momentum, 0.5 * length, &root.solve_lower(&slope));
            let step = walls.drift(end.position(), &mut momentum, &root, length);
            let next = step.as_ref().map(|step| stepped(&end, step, &innovations, context));
            let Some((step, next)) = step.zip(next.transpose()?.flatten()) else {
                log_ratio = f64::NEG_INFINITY;
                break;
            };
            let before =
                std::mem::replace(&mut slope, gradient_at(&next, &next.deviation.weights)?);
            if phase == Phase::WarmUp {
                // Limits confine a parameter as curvature would.
                let terms = before.iter().zip(&step).zip(walls.precisions());
                let before: Vec<f64> =
                    terms.map(|((slope, step), precision)| slope + precision * step).collect();
                self.curvature.learn(&step, &before, &slope);
            }
            add_scaled(&mut momentum, 0.5 * length, &root.solve_lower(&slope));
            log_ratio = next.log_weight - 0.5 * dot(&momentum, &momentum) - start;
            end = next;
        }
        if stream.accepts(log_ratio) {
            *state = end;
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
