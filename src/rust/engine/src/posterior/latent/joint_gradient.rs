//! The gradient of the log posterior in the field's normals z and in all the parameters q.

use super::component::Form;
use super::regions::Regions;
use super::target::{Target, Values};
use crate::numerics::dense::Matrix;
use crate::numerics::simd::sum;
use crate::{Control, Result, vectorised};

/// The step of the finite differences in the hyperparameters.
const STEP: f64 = 1e-6;

/// The gradient in q, without the splines' penalties. The `form` has z as its partner, and is left
/// with the likelihood's score in the field as its weights and that in z as its adjoint.
pub fn joint_gradient(
    target: &Target,
    values: &Values,
    form: &mut Form,
    control: &Control,
) -> Result<Vec<f64>> {
    let prior = &values.hyperparameters.prior;
    let field = prior.forward(&form.partner);
    let mut gradient;
    (form.weights, gradient) = target.scores(values, &field);
    form.adjoint.resize(form.partner.len(), 0.0);
    prior.write_adjoint(&form.weights, &mut form.adjoint);
    let centre = target.coordinates(values);
    if gradient.len() == centre.len() {
        return Ok(gradient);
    }
    let no_regions = Regions::none(target.sites(), 1);
    let sensitivities =
        prior.sensitivities(std::slice::from_ref(form), &no_regions, &Matrix::zeros(0, 0));
    // With the field held, a hyperparameter changes the likelihood through the level alone.
    let pull = vectorised!(sum(&form.weights));
    let rest = |values: &Values| {
        let level = values.trends[0].factor.ln() - values.hyperparameters.links[0].log_norm();
        target.log_prior(values) + pull * level
    };
    for k in gradient.len()..centre.len() {
        let mut coordinates = centre.clone();
        coordinates[k] += STEP;
        let change = target.values(&coordinates, values, control)?.map_or(0.0, |moved| {
            let of_field = prior.change(&sensitivities, &moved.hyperparameters.prior);
            rest(&moved) - rest(values) + of_field
        });
        gradient.push(change / STEP);
    }
    Ok(gradient)
}
