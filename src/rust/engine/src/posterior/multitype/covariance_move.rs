//! Moves one latent field's covariance, and the size of its loadings, by the two random walks that
//! serve a single type.

use super::chain::{TypeState, TypesChain};
use crate::fields::Field;
use crate::numerics::random::Stream;
use crate::numerics::simd::{add_scaled, dot, sum};
use crate::posterior::Sampler;
use crate::posterior::hybrid::partly_held;
use crate::posterior::surrogate::Surrogate;
use crate::sampling::{Map, Walk, acceptance};
use crate::{Control, Result};

/// Steps of each walk in a sweep, for each parameter.
const STEPS: [usize; 2] = [1, 2];

/// A latent field times the size of its loadings, and its values.
struct Effect {
    field: Field,
    size: f64,
    values: Vec<f64>,
}

fn scaled(mut field: Field, factor: f64) -> Field {
    field.amplitude.iter_mut().for_each(|size| *size *= factor);
    field
}

impl TypesChain<'_> {
    /// The places of a latent field's loadings, if all but those that are zero are free.
    fn sizeable(&self, latent: usize) -> Vec<usize> {
        let loadings = self.latents[latent].loadings.iter().enumerate();
        let places = loadings.map(|(j, &a)| (self.model.loading(j, latent), a));
        let used = places.filter(|(place, a)| place.is_some() || *a != 0.0).map(|entry| entry.0);
        used.collect::<Option<_>>().unwrap_or_default()
    }

    pub(super) fn new_walks(&self, latent: usize) -> [Walk; 2] {
        let sizes = usize::from(!self.sizeable(latent).is_empty());
        let walk = Walk::new(self.model.own_parameters(latent).len() + sizes, 0.1);
        [walk.clone(), walk]
    }

    /// The types when a latent field of unit loadings changes by `change`, and its variance by
    /// `added`. More variance at fine scales raises a total, so a free intercept keeps that as it
    /// is.
    fn changed_types(&self, direction: &[f64], change: &[f64], added: f64) -> Vec<TypeState> {
        let types = self.types.iter().zip(&self.model.types).zip(direction);
        types
            .map(|((state, model), &a)| {
                if a == 0.0 {
                    return state.clone();
                }
                let mut values = state.point.values.clone();
                add_scaled(&mut values, a, change);
                let (mut point, setting) = state.with_field(model, values, a * a * added);
                if model.intercept {
                    model.level_to(&mut point, &setting, model.total(&state.point, &state.setting));
                }
                TypeState::new(model, point, setting)
            })
            .collect()
    }

    pub(super) fn move_covariance(
        &mut self,
        l: usize,
        adapt: bool,
        stream: &mut Stream,
        control: &Control,
    ) -> Result<()> {
        let (own, sizeable) = (self.model.own_parameters(l), self.sizeable(l));
        let size = dot(&self.latents[l].loadings, &self.latents[l].loadings).sqrt();
        let (Some(torus), true) = (self.plan.torus(), self.walks[l][0].dimension() > 0) else {
            return Ok(());
        };
        let direction: Vec<f64> = self.latents[l].loadings.iter().map(|a| a / size).collect();
        let (precision, follows) =
            (self.precision(&direction), self.sampler == Sampler::Hamiltonian);
        let information =
            if follows { 0.5 * sum(&precision) / self.plan.torus_size() } else { 0.0 };
        let field = scaled(self.latents[l].field.clone(), size);
        let mut now = Effect { values: Map::new(&field).forward(&self.noise[l]), field, size };
        for (which, steps) in STEPS.into_iter().enumerate().take(1 + usize::from(follows)) {
            let surrogate =
                (which == 1).then(|| Surrogate::new(&self.model.types[0].cells, &precision, torus));
            let mut held = surrogate.flatten().and_then(|mut surrogate| {
                surrogate.hold(&now.field, &self.noise[l], stream).map(|held| (surrogate, held))
            });
            for _ in 0..steps * self.walks[l][which].dimension() {
                let (step, mut position) =
                    (self.walks[l][which].propose(stream), self.position.clone());
                own.iter().zip(&step).for_each(|(&k, step)| position[k] += step);
                let stretch = step.get(own.len()).copied().unwrap_or_default();
                sizeable.iter().for_each(|&k| position[k] *= stretch.exp());
                let mut log_ratio = f64::NEG_INFINITY;
                if self.log_prior(&position).is_finite() {
                    let (covariance, size) = (
                        self.model.model(&position)?.parts.swap_remove(l),
                        now.size * stretch.exp(),
                    );
                    let field = scaled(self.plan.on_torus(&covariance, control)?, size);
                    let (noise, gain) = match &mut held {
                        Some((surrogate, (held, level))) => match surrogate.carry(held, &field) {
                            Some((noise, density)) => (noise, density - *level),
                            None => continue,
                        },
                        None => {
                            let mut noise = self.noise[l].clone();
                            let [from, to] =
                                [&now.field, &field].map(|field| field.gains(information));
                            let gain = partly_held(&mut noise, from, &to)
                                + 0.5 * (dot(&self.noise[l], &self.noise[l]) - dot(&noise, &noise));
                            (noise, gain)
                        }
                    };
                    let values = Map::new(&field).forward(&noise);
                    let change: Vec<f64> =
                        values.iter().zip(&now.values).map(|(a, b)| a - b).collect();
                    let added =
                        covariance.variance * size * size - self.variances[l] * now.size * now.size;
                    let types = self.changed_types(&direction, &change, added);
                    log_ratio = types.iter().map(|state| state.density).sum::<f64>()
                        + self.log_prior(&position)
                        - self.log_density()
                        + gain
                        + stretch * sizeable.len() as f64;
                    if stream.accepts(log_ratio) {
                        held.iter_mut().for_each(|(_, (_, level))| *level += gain);
                        (self.position, self.types, self.noise[l]) = (position, types, noise);
                        self.variances[l] = covariance.variance;
                        self.latents[l].loadings.iter_mut().for_each(|a| *a *= stretch.exp());
                        self.latents[l].field = scaled(field.clone(), 1.0 / size);
                        now = Effect { field, size, values };
                    }
                }
                if adapt {
                    self.walks[l][which].learn(acceptance(log_ratio));
                }
            }
        }
        Ok(())
    }
}
