//! The gradient of a state's log weight in the parameters, with the innovations held.
//!
//! Write r for the remainder's gradient, v for the weights of Σ r, w for those of the mean, and
//! δ = A ξ + C u. A change dA in the prior's map then changes the log weight by
//! v' dA ξ + v' dC (u + w) + w' dC w / 2 - tr(K⁻¹ G dC G') / 2.

use super::approximation::Approximation;
use super::component::Form;
use super::kriging::Innovations;
use super::state::State;
use super::target::Target;
use crate::numerics::simd::{add_scaled, dot};
use crate::{Control, Result};

/// The step of finite differences in the parameters.
const STEP: f64 = 1e-6;

/// The slopes along some `directions` in the coordinates. `correction` is u.
pub fn gradient(
    (target, approximation): (&Target, &Approximation),
    (state, correction): (&State, &[f64]),
    innovations: &Innovations,
    directions: &[Vec<f64>],
    control: &Control,
) -> Result<Vec<f64>> {
    let State { given, deviation, .. } = state;
    let force = given.force(target, &deviation.field);
    let pull = given.kriging.covariance(force);
    let prior = given.kriging.prior();
    let forms = forms(state, correction, &pull.weights, innovations);
    let sensitivities =
        prior.sensitivities(&forms, &given.kriging.regions, &given.kriging.inverse());
    let through_mean = approximation.through_mean(state, pull.field);
    let field = state.field();
    let density = |values| target.log_likelihood(values, &field) + target.log_prior(values);
    let level = density(&given.values);
    let centre = target.coordinates(&given.values);
    let mut slopes = Vec::new();
    for direction in directions {
        let mut coordinates = centre.clone();
        add_scaled(&mut coordinates, STEP, direction);
        let change = target.values(&coordinates, &given.values, control)?.map_or(0.0, |values| {
            let moved = &values.hyperparameters.prior;
            target.log_likelihood(&values, &field) + target.log_prior(&values) - level
                + prior.change(&sensitivities, moved)
        });
        slopes.push(change / STEP + dot(direction, &through_mean));
    }
    Ok(slopes)
}

/// The terms in dA, each as some weights and the normals that they multiply.
fn forms(state: &State, correction: &[f64], pull: &[f64], innovations: &Innovations) -> [Form; 3] {
    let prior = state.given.kriging.prior();
    let form = |weights: &[f64]| Form {
        adjoint: prior.adjoint(weights),
        weights: weights.to_vec(),
        partner: Vec::new(),
    };
    let mean = &state.given.mean.weights;
    let mut whole = correction.to_vec();
    add_scaled(&mut whole, 1.0, mean);
    let mut pull = form(pull);
    let whole = Form { partner: pull.adjoint.clone(), ..form(&whole) };
    pull.partner.clone_from(&whole.adjoint);
    add_scaled(&mut pull.partner, 1.0, &innovations.noise);
    let mean = form(mean);
    [pull, whole, Form { partner: mean.adjoint.clone(), ..mean }]
}

/// The gradient in the coefficients, with the deviation held.
pub fn trend_gradient(target: &Target, approximation: &Approximation, state: &State) -> Vec<f64> {
    let force = state.given.force(target, &state.deviation.field);
    let pull = state.given.kriging.covariance(force).field;
    let mut gradient = target.trend_score(&state.given.values, &state.field());
    add_scaled(&mut gradient, 1.0, &approximation.through_mean(state, pull));
    gradient
}
