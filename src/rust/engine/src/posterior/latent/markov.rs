//! The field that is Markov in time, as a component of the latent model.

use std::ops::Range;

use super::component::{Component, Form};
use crate::fields::{Basis, Markov};
use crate::numerics::simd::{add_scaled, dot, max};
use crate::vectorised;

impl Component for Markov {
    fn dimension(&self) -> usize {
        Markov::dimension(self)
    }

    fn add_forward(&self, noise: &[f64], field: &mut [f64]) {
        self.add_from_noise(noise, field);
    }

    fn adjoint(&self, weights: &[f64], noise: &mut [f64]) {
        self.analyse(weights, noise);
    }

    fn entries(&self) -> Vec<&[f64]> {
        let spatial = match &self.field.basis {
            Basis::Dense(factor) => factor.values(),
            _ => &self.field.amplitude,
        };
        vec![&self.correlations, &self.innovations, spatial]
    }

    /// A form's adjoint in period t is s_t A' b_t, for the weights b_t that fall on that innovation.
    /// So its slope in s_t is b_t' A z_t, and that in ρ_t is b_t' A h_{t-1}, where h is the normals
    /// under the field's own recursion. Neither needs a transform.
    fn sensitivities(&self, forms: &[Form], normals: Range<usize>) -> Vec<Vec<f64>> {
        let amplitude = &self.field.amplitude;
        let mut of_correlations = vec![0.0; self.correlations.len()];
        let mut of_innovations = of_correlations.clone();
        let mut products = vec![0.0; amplitude.len()];
        for form in forms {
            let [adjoints, partners] = [&form.adjoint, &form.partner]
                .map(|values| values[normals.clone()].chunks(amplitude.len()));
            let mut carried = vec![0.0; amplitude.len()];
            vectorised!(for (t, (adjoint, partner)) in adjoints.zip(partners).enumerate() {
                let (rho, size) = (self.correlations[t], self.innovations[t]);
                of_correlations[t] += dot(adjoint, &carried) / max(size, 1e-150);
                of_innovations[t] += dot(adjoint, partner) / max(size, 1e-150);
                let terms = adjoint.iter().zip(partner);
                for ((sum, carried), (a, z)) in products.iter_mut().zip(&mut carried).zip(terms) {
                    *sum += a * z;
                    *carried = rho * *carried + size * z;
                }
            });
        }
        if let Basis::Dense(_) = self.field.basis {
            return vec![of_correlations, of_innovations, factor_slopes(self, forms, normals)];
        }
        let pairs = products.iter_mut().zip(amplitude);
        vectorised!(pairs.for_each(|(product, size)| *product /= max(*size, 1e-150)));
        vec![of_correlations, of_innovations, products]
    }

    fn error(&self) -> f64 {
        self.field.error
    }
}

/// The forms' gradient in the entries of a dense factor.
fn factor_slopes(markov: &Markov, forms: &[Form], normals: Range<usize>) -> Vec<f64> {
    let (cells, amplitude) = (markov.field.cells, &markov.field.amplitude);
    let mut slopes = vec![0.0; cells * amplitude.len()];
    for form in forms {
        markov.backwards(&form.weights, |t, carried| {
            let partner = &form.partner[normals.start + t * amplitude.len()..];
            let columns = slopes.chunks_mut(cells).zip(partner.iter().zip(amplitude));
            vectorised!(for (column, (z, size)) in columns {
                add_scaled(column, markov.innovations[t] * z * size, carried);
            });
        });
    }
    slopes
}
