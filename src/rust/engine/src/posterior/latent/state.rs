//! A state of the chain, with the field written as its approximate mean plus a deviation δ.
//!
//! For any mean m = C w, the posterior density of δ and the parameters is N(δ; 0, Σ) times a weight.
//! The log weight is the log prior, less (w'm + log det(I + C M)) / 2, plus the remainder
//! ρ(δ) = log likelihood(m + δ) - w'δ + δ'Mδ / 2, where Σ⁻¹ = C⁻¹ + M. The better the approximation, the flatter ρ is.

use std::sync::Arc;

use super::approximation::Approximation;
use super::kriging::{Innovations, Kriged, Kriging, Realisation};
use super::target::{Target, Values};
use crate::numerics::simd::{add_scaled, dot};
use crate::vectorised;

/// The Gaussian approximation at some values of the parameters.
#[derive(Clone)]
pub struct Conditional {
    pub values: Values,
    pub kriging: Arc<Kriging>,
    pub mean: Arc<Kriged>,
}

#[derive(Clone)]
pub struct State {
    pub given: Conditional,
    pub deviation: Arc<Realisation>,
    pub log_weight: f64,
}

impl Conditional {
    pub fn new(target: &Target, approximation: &Approximation, values: Values) -> Option<Self> {
        let kriging = Kriging::new(values.hyperparameters.clone(), approximation.regions.clone())?;
        Some(Self::sharing(target, approximation, values, Arc::new(kriging)))
    }

    /// The same, given the kriging at these hyperparameters.
    pub fn sharing(
        target: &Target,
        approximation: &Approximation,
        values: Values,
        kriging: Arc<Kriging>,
    ) -> Self {
        let mean = Arc::new(approximation.mean(&target.coordinates(&values), &kriging));
        Self { values, kriging, mean }
    }

    pub fn field(&self, deviation: &[f64]) -> Vec<f64> {
        self.mean.field.iter().zip(deviation).map(|(mean, gap)| mean + gap).collect()
    }

    /// The gradient of the remainder.
    pub fn force(&self, target: &Target, deviation: &[f64]) -> Vec<f64> {
        let mut force = target.score(&self.values, &self.field(deviation));
        add_scaled(&mut force, -1.0, &self.mean.weights);
        self.kriging.regions.add_precision(deviation, &mut force);
        force
    }

    pub fn with(self, target: &Target, deviation: Arc<Realisation>) -> State {
        let Kriged { weights, field: mean } = &*self.mean;
        let averages = self.kriging.regions.averages(&deviation.field);
        let energy = dot(&averages, &averages);
        let gaussian =
            vectorised!({ 0.5 * (energy - dot(weights, mean)) - dot(weights, &deviation.field) });
        let log_weight = target.log_likelihood(&self.values, &self.field(&deviation.field))
            + target.log_prior(&self.values)
            + gaussian
            - self.kriging.log_root;
        State { given: self, deviation, log_weight }
    }

    /// The state whose deviation comes from some innovations.
    pub fn transported(self, target: &Target, innovations: &Innovations) -> State {
        let deviation = Arc::new(self.kriging.deviation(innovations));
        self.with(target, deviation)
    }

    /// The state that has this whole field.
    pub fn holding(self, target: &Target, mut whole: Realisation) -> State {
        whole.add(-1.0, &self.mean);
        self.with(target, Arc::new(whole))
    }
}

impl State {
    pub fn position(&self) -> &[f64] {
        &self.given.values.hyperparameters.position
    }

    pub fn field(&self) -> Vec<f64> {
        self.given.field(&self.deviation.field)
    }

    pub fn whole(&self) -> Realisation {
        let mut whole = (*self.deviation).clone();
        whole.add(1.0, &self.given.mean);
        whole
    }
}
