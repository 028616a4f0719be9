//! The Gaussian prior of the latent field, as a sum of independent linear maps of noise.

use std::ops::Range;

use super::regions::Regions;
use crate::fields::{Basis, Field, Latent};
use crate::numerics::dense::Matrix;
use crate::numerics::simd::{add_scaled, dot, max, sum};
use crate::vectorised;

/// The term x' A p, for some `weights` x and normals p. It also holds A' x.
pub struct Form {
    pub weights: Vec<f64>,
    pub adjoint: Vec<f64>,
    pub partner: Vec<f64>,
}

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
    fn add_between(&self, regions: &Regions, matrix: &mut Matrix) {
        for (k, axis) in Matrix::identity(regions.len()).columns().enumerate() {
            let weights = regions.spread(1.0, axis);
            let mut field = vec![0.0; weights.len()];
            self.add_covariance(&weights, &mut field);
            add_scaled(matrix.column_mut(k), 1.0, &regions.averages(&field));
        }
    }

    /// The numbers that define A, in groups. A group that two components share is not compared.
    fn entries(&self) -> Vec<&[f64]>;

    /// The gradient in the entries of the sum of some forms, whose `normals` are this component's.
    fn sensitivities(&self, forms: &[Form], normals: Range<usize>) -> Vec<Vec<f64>>;

    /// The gradient in the entries of log det(K) / 2, where K = I + G C G' has this `inverse`.
    fn determinant_sensitivities(&self, regions: &Regions, inverse: &Matrix) -> Vec<Vec<f64>> {
        by_regions(self, regions, inverse)
    }

    /// A bound on the error of any correlation.
    fn error(&self) -> f64;
}

/// That gradient for any component, as the sum of a form for each region.
fn by_regions(
    component: &(impl Component + ?Sized),
    regions: &Regions,
    inverse: &Matrix,
) -> Vec<Vec<f64>> {
    let with_adjoint = |values: &[f64]| {
        let weights = regions.spread(1.0, values);
        let mut noise = vec![0.0; component.dimension()];
        component.adjoint(&weights, &mut noise);
        (weights, noise)
    };
    let form = |(axis, column): (&[f64], &[f64])| {
        let (weights, adjoint) = with_adjoint(axis);
        Form { weights, adjoint, partner: with_adjoint(column).1 }
    };
    let axes = Matrix::identity(regions.len());
    let forms: Vec<Form> = axes.columns().zip(inverse.columns()).map(form).collect();
    component.sensitivities(&forms, 0..component.dimension())
}

impl Component for Latent {
    fn dimension(&self) -> usize {
        self.field.amplitude.len()
    }

    fn add_forward(&self, noise: &[f64], field: &mut [f64]) {
        self.add_from_noise(noise, field);
    }

    fn adjoint(&self, weights: &[f64], noise: &mut [f64]) {
        self.analyse(weights, noise);
        self.field.scale(noise);
    }

    fn add_covariance(&self, weights: &[f64], field: &mut [f64]) {
        self.add_from_weights(weights, field);
    }

    fn add_between(&self, regions: &Regions, matrix: &mut Matrix) {
        if let Basis::Dense(factor) = &self.field.basis {
            return regions.add_from_factor(factor, &self.field.amplitude, &self.loadings, matrix);
        }
        for (lags, weights) in self.lag_covariances(regions.grid()) {
            regions.add_from_lags(&lags, &weights, matrix);
        }
    }

    fn entries(&self) -> Vec<&[f64]> {
        match &self.field.basis {
            Basis::Dense(factor) => vec![&self.loadings, factor.values()],
            _ => vec![&self.loadings, &self.field.amplitude],
        }
    }

    fn sensitivities(&self, forms: &[Form], normals: Range<usize>) -> Vec<Vec<f64>> {
        let Field { basis, amplitude, cells, .. } = &*self.field;
        let mut products = vec![0.0; amplitude.len()];
        vectorised!(for form in forms {
            let pairs = form.adjoint[normals.clone()].iter().zip(&form.partner[normals.clone()]);
            products.iter_mut().zip(pairs).for_each(|(sum, (a, b))| *sum += a * b);
        });
        let coefficients = |form: &Form| {
            let mut coefficients = form.partner[normals.clone()].to_vec();
            self.field.scale(&mut coefficients);
            coefficients
        };
        let mut of_loadings = vec![0.0; self.loadings.len()];
        if let [loading] = self.loadings[..] {
            of_loadings[0] = if loading == 0.0 { 0.0 } else { sum(&products) / loading };
        } else {
            let mut own = vec![0.0; *cells];
            for form in forms {
                self.field.forward(&form.partner[normals.clone()], &mut own);
                let blocks = of_loadings.iter_mut().zip(form.weights.chunks(*cells));
                vectorised!(blocks.for_each(|(slope, weights)| *slope += dot(weights, &own)));
            }
        }
        if let Basis::Dense(_) = basis {
            let mut of_factor = vec![0.0; cells * amplitude.len()];
            for form in forms {
                let mixed = self.mixed(&form.weights);
                let columns = of_factor.chunks_mut(*cells).zip(coefficients(form));
                vectorised!(
                    columns.for_each(|(column, factor)| add_scaled(column, factor, &mixed))
                );
            }
            return vec![of_loadings, of_factor];
        }
        let pairs = products.iter_mut().zip(amplitude);
        vectorised!(pairs.for_each(|(product, size)| *product /= max(*size, 1e-150)));
        vec![of_loadings, products]
    }

    fn determinant_sensitivities(&self, regions: &Regions, inverse: &Matrix) -> Vec<Vec<f64>> {
        let [(lags, _)] = &self.lag_covariances(regions.grid())[..] else {
            return by_regions(self, regions, inverse);
        };
        let [of_loadings, of_lags] = regions.trace_slopes(lags, &self.loadings, inverse);
        vec![of_loadings, self.amplitude_slopes(&of_lags, regions.grid())]
    }

    fn error(&self) -> f64 {
        self.field.error
    }
}

/// The sum of the components. Its normals are those of each component in turn.
pub struct GaussianPrior {
    pub components: Vec<Box<dyn Component>>,
    /// The number of values in a field.
    pub sites: usize,
}

impl GaussianPrior {
    pub fn dimension(&self) -> usize {
        self.components.iter().map(|component| component.dimension()).sum()
    }

    /// The places of one component's normals.
    fn normals_of(&self, component: usize) -> Range<usize> {
        let start = self.components[..component].iter().map(|one| one.dimension()).sum();
        start..start + self.components[component].dimension()
    }

    pub fn forward(&self, noise: &[f64]) -> Vec<f64> {
        let mut field = vec![0.0; self.sites];
        (0..self.components.len()).for_each(|k| self.add_component(k, noise, &mut field));
        field
    }

    /// Adds one component's part of [`GaussianPrior::forward`].
    pub fn add_component(&self, component: usize, noise: &[f64], field: &mut [f64]) {
        self.components[component].add_forward(&noise[self.normals_of(component)], field);
    }

    pub fn adjoint(&self, weights: &[f64]) -> Vec<f64> {
        let mut noise = vec![0.0; self.dimension()];
        self.write_adjoint(weights, &mut noise);
        noise
    }

    pub fn write_adjoint(&self, weights: &[f64], noise: &mut [f64]) {
        for (k, component) in self.components.iter().enumerate() {
            component.adjoint(weights, &mut noise[self.normals_of(k)]);
        }
    }

    pub fn add_covariance(&self, weights: &[f64], field: &mut [f64]) {
        self.components.iter().for_each(|component| component.add_covariance(weights, field));
    }

    pub fn covariance(&self, weights: &[f64]) -> Vec<f64> {
        let mut field = vec![0.0; self.sites];
        self.add_covariance(weights, &mut field);
        field
    }

    pub fn add_between(&self, regions: &Regions, matrix: &mut Matrix) {
        self.components.iter().for_each(|component| component.add_between(regions, matrix));
    }

    /// The gradient in each component's entries of the sum of some forms, less log det(K) / 2.
    pub fn sensitivities(
        &self,
        forms: &[Form],
        regions: &Regions,
        inverse: &Matrix,
    ) -> Vec<Vec<f64>> {
        let mut sensitivities = Vec::new();
        for (k, component) in self.components.iter().enumerate() {
            let mut own = component.sensitivities(forms, self.normals_of(k));
            if regions.len() > 0 {
                let of_determinant = component.determinant_sensitivities(regions, inverse);
                own.iter_mut()
                    .zip(of_determinant)
                    .for_each(|(own, slopes)| add_scaled(own, -1.0, &slopes));
            }
            sensitivities.extend(own);
        }
        sensitivities
    }

    /// The change in that from this prior to one that is `nearby`, to first order.
    pub fn change(&self, sensitivities: &[Vec<f64>], nearby: &Self) -> f64 {
        let [before, after] = [self, nearby]
            .map(|prior| prior.components.iter().flat_map(|component| component.entries()));
        let groups =
            before.zip(after).zip(sensitivities).filter(|((a, b), _)| !std::ptr::eq(*a, *b));
        let change = |((before, after), slopes): ((&[f64], &[f64]), &Vec<f64>)| {
            let mut gaps = after.to_vec();
            vectorised!({
                add_scaled(&mut gaps, -1.0, before);
                dot(&gaps, slopes)
            })
        };
        groups.map(change).sum()
    }

    pub fn error(&self) -> f64 {
        self.components.iter().map(|component| component.error()).fold(0.0, f64::max)
    }
}
