//! Where a chain begins.

use std::sync::Arc;

use super::kriging::{Kriging, Realisation};
use super::regions::Regions;
use super::target::{Target, Values};
use crate::numerics::random::Stream;
use crate::numerics::simd::{add_scaled, dot};
use crate::{Control, Result};

const MAX_NEWTON: usize = 100;

/// A field to start from: a draw from the prior, moved by Newton's method to the mode of the
/// posterior that has that draw as its prior mean. It is as rough as a posterior draw.
pub fn perturbed_mode(
    target: &Target,
    values: &Values,
    stream: &mut Stream,
    control: &Control,
) -> Result<Realisation> {
    let prior = &values.hyperparameters.prior;
    let mut draw = Realisation::from_normals(Arc::new(stream.normals(prior.dimension())), prior);
    let origin = draw.field.clone();
    let objective = |draw: &Realisation| {
        let penalty = dot(&draw.weights, &draw.field) - dot(&draw.weights, &origin);
        target.log_likelihood(values, &draw.field) - 0.5 * penalty
    };
    let mut height = objective(&draw);
    for _ in 0..MAX_NEWTON {
        let information = target.information(values, &draw.field);
        let regions = match target.model.times() {
            Some(times) => Regions::none(target.sites(), times.len()),
            None => Regions::new(target.sites(), &information(&vec![1.0; prior.sites]), prior),
        };
        let Some(kriging) = Kriging::new(values.hyperparameters.clone(), Arc::new(regions)) else {
            break;
        };
        let mut gradient = target.score(values, &draw.field);
        add_scaled(&mut gradient, -1.0, &draw.weights);
        let step =
            kriging.solve(&information, gradient, 1.0 + 1e-3 * target.model.count(), control)?;
        let trial = |halvings: i32| {
            let mut moved = draw.clone();
            moved.add(0.5f64.powi(halvings), &step);
            (objective(&moved), moved)
        };
        let Some((higher, moved)) = (0..50).map(trial).find(|trial| trial.0 > height) else {
            break;
        };
        let gain = higher - height;
        (height, draw) = (higher, moved);
        if gain < 2.0 {
            break;
        }
    }
    Ok(draw)
}
