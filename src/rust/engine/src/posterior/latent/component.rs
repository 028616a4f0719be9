//! The Gaussian prior of the latent field, as a sum of independent linear maps of noise.

use super::regions::Regions;
use crate::fields::{Basis, Latent};
use crate::numerics::dense::Matrix;

/// A zero-mean Gaussian term A z. Fields hold the sites of each block in turn.
pub trait Component: Send + Sync {
    /// The number of normals z.
    fn dimension(&self) -> usize;

    /// Adds A z to `field`.
    fn add_forward(&self, noise: &[f64], field: &mut [f64]);

    /// Sets `noise` to A' w.
    fn adjoint(&self, weights: &[f64], noise: &mut [f64]);

    /// Adds A A' w to `field`.
    fn add_covariance(&self, weights: &[f64], field: &mut [f64]) {
        let mut noise = vec![0.0; self.dimension()];
        self.adjoint(weights, &mut noise);
        self.add_forward(&noise, field);
    }

    /// Adds the covariance G A A' G' of the [`Regions::averages`] to the lower triangle of `matrix`.
    fn add_between(&self, regions: &Regions, matrix: &mut Matrix);

    /// A bound on the error of any correlation.
    fn error(&self) -> f64;
}

impl Component for Latent {
    fn dimension(&self) -> usize {
        self.field.amplitude.len()
    }

    fn add_forward(&self, noise: &[f64], field: &mut [f64]) {
        let mut coefficients = noise.to_vec();
        self.field.scale(&mut coefficients);
        self.add_to(&mut coefficients, field);
    }

    fn adjoint(&self, weights: &[f64], noise: &mut [f64]) {
        self.analyse(weights, noise);
        self.field.scale(noise);
    }

    fn add_covariance(&self, weights: &[f64], field: &mut [f64]) {
        let mut coefficients = vec![0.0; self.dimension()];
        self.analyse(weights, &mut coefficients);
        self.field.scale_twice(&mut coefficients);
        self.add_to(&mut coefficients, field);
    }

    fn add_between(&self, regions: &Regions, matrix: &mut Matrix) {
        if let Basis::Dense(factor) = &self.field.basis {
            return regions.add_from_factor(factor, &self.field.amplitude, &self.loadings, matrix);
        }
        for (lags, weights) in self.lag_covariances(regions.grid()) {
            regions.add_from_lags(&lags, &weights, matrix);
        }
    }

    fn error(&self) -> f64 {
        self.field.error
    }
}

/// The sum of the components. Its normals are those of each in turn.
pub struct GaussianPrior {
    components: Vec<Box<dyn Component>>,
    /// The number of values in a field.
    pub size: usize,
}

impl GaussianPrior {
    pub fn new(components: Vec<Box<dyn Component>>, size: usize) -> Self {
        Self { components, size }
    }

    pub fn dimension(&self) -> usize {
        self.components.iter().map(|component| component.dimension()).sum()
    }

    pub fn forward(&self, mut noise: &[f64]) -> Vec<f64> {
        let mut field = vec![0.0; self.size];
        for component in &self.components {
            let own;
            (own, noise) = noise.split_at(component.dimension());
            component.add_forward(own, &mut field);
        }
        field
    }

    pub fn adjoint(&self, weights: &[f64]) -> Vec<f64> {
        let mut noise = vec![0.0; self.dimension()];
        let mut rest = &mut noise[..];
        for component in &self.components {
            let own;
            (own, rest) = rest.split_at_mut(component.dimension());
            component.adjoint(weights, own);
        }
        noise
    }

    pub fn add_covariance(&self, weights: &[f64], field: &mut [f64]) {
        self.components.iter().for_each(|component| component.add_covariance(weights, field));
    }

    pub fn covariance(&self, weights: &[f64]) -> Vec<f64> {
        let mut field = vec![0.0; self.size];
        self.add_covariance(weights, &mut field);
        field
    }

    pub fn add_between(&self, regions: &Regions, matrix: &mut Matrix) {
        self.components.iter().for_each(|component| component.add_between(regions, matrix));
    }

    pub fn error(&self) -> f64 {
        self.components.iter().map(|component| component.error()).fold(0.0, f64::max)
    }
}
