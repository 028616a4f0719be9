//! A separable field in space and time that is Markov in time (Brix and Diggle, 2001).
//!
//! Period t has the field f_t = ρ_t f_{t-1} + s_t A z_t, where A z_t is a spatial field of unit variance
//! and s_t² = σ² (1 - ρ_t²). So work and memory are linear in the number of periods.

use std::sync::Arc;

use super::{Basis, Covariance, Field, Latent, Route};
use crate::geometry::Cells;
use crate::numerics::simd::add_scaled;
use crate::{Control, Result, vectorised};

/// Its normals and its cells are those of each period in turn.
pub struct Markov {
    pub field: Arc<Field>,
    /// Each period's ρ, which is zero for the first, and its s.
    pub correlations: Vec<f64>,
    pub innovations: Vec<f64>,
}

impl Markov {
    /// For a separable covariance, its spatial field of unit variance and the periods' `times`.
    pub fn new(covariance: &Covariance, field: Arc<Field>, times: &[f64]) -> Self {
        let steps =
            times.windows(2).map(|pair| covariance.terms()[0].persistence(pair[1] - pair[0]));
        let correlations: Vec<f64> = std::iter::once(0.0).chain(steps).collect();
        let innovation = |rho: &f64| (covariance.variance * (1.0 - rho * rho)).sqrt();
        Self { field, innovations: correlations.iter().map(innovation).collect(), correlations }
    }

    pub fn dimension(&self) -> usize {
        self.field.amplitude.len() * self.correlations.len()
    }

    /// Adds what some standard normals give to the cells of every period.
    pub fn add_from_noise(&self, noise: &[f64], cells: &mut [f64]) {
        let mut fresh = vec![0.0; self.field.cells];
        let mut latest = fresh.clone();
        let periods = noise.chunks(self.field.amplitude.len()).zip(cells.chunks_mut(fresh.len()));
        for (t, (noise, cells)) in periods.enumerate() {
            self.field.forward(noise, &mut fresh);
            let (rho, size) = (self.correlations[t], self.innovations[t]);
            vectorised!(
                for ((cell, latest), fresh) in cells.iter_mut().zip(&mut latest).zip(&fresh) {
                    *latest = rho * *latest + size * fresh;
                    *cell += *latest;
                }
            );
        }
    }

    /// Shows `each` period, from the last, the weights that fall on its innovation s_t A z_t.
    pub fn backwards(&self, weights: &[f64], mut each: impl FnMut(usize, &[f64])) {
        let mut carried = vec![0.0; self.field.cells];
        for (t, own) in weights.chunks(self.field.cells).enumerate().rev() {
            vectorised!(add_scaled(&mut carried, 1.0, own));
            each(t, &carried);
            vectorised!(carried.iter_mut().for_each(|weight| *weight *= self.correlations[t]));
        }
    }

    /// The adjoint of [`Markov::add_from_noise`].
    pub fn analyse(&self, weights: &[f64], noise: &mut [f64]) {
        let Field { basis, amplitude, .. } = &*self.field;
        self.backwards(weights, |t, carried| {
            let own = &mut noise[t * amplitude.len()..][..amplitude.len()];
            basis.analyse(carried, own);
            let size = self.innovations[t];
            vectorised!(own.iter_mut().zip(amplitude).for_each(|(value, a)| *value *= size * a));
        });
    }
}

impl Field {
    /// The field in the periods at these `times`, each separable part by its own cheapest route.
    pub fn over_time(
        covariance: &Covariance,
        (cells, times): (&Cells, &[f64]),
        route: Route,
        control: &Control,
    ) -> Result<Self> {
        let latent = |part: &Covariance| {
            let unit = Self::new(&part.with_variance(1.0), cells, route, control)?;
            if part.terms()[0].decay.is_none() {
                return Ok(Latent::new(unit, vec![part.variance.sqrt(); times.len()]));
            }
            let markov = Markov::new(part, Arc::new(unit), times);
            let field = Self {
                amplitude: vec![1.0; markov.dimension()],
                cells: cells.len() * times.len(),
                error: markov.field.error,
                basis: Basis::Markov(Arc::new(markov)),
            };
            Ok(Latent::new(field, vec![1.0]))
        };
        Ok(Self::mixed(covariance.separable_parts().iter().map(latent).collect::<Result<_>>()?))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fields::TOLERANCE;
    use crate::fields::covariance::example_sum;
    use crate::geometry::{Grid, shapes};
    use crate::numerics::random::Stream;

    #[test]
    fn every_two_cells_and_periods_have_the_exact_covariance() {
        let window = shapes::star(&mut Stream::new(3, 0), 9);
        let cells = Cells::new(Grid { frame: window.frame(), nx: 19, ny: 14 }, &window);
        let (covariance, times) = (example_sum(0.1, 0.5, 110.0), [0.5, 1.0, 1.2, 4.0]);
        let centres = cells.centres();
        for route in [Route::Circulant, Route::Cholesky] {
            let field = Field::over_time(&covariance, (&cells, &times), route, &Control::default())
                .unwrap();
            for site in [0, cells.len() + 40, field.cells - 1] {
                let mut found = vec![0.0; field.cells];
                found[site] = 1.0;
                field.apply_covariance(&mut found);
                let (x, y) = centres.at(site % cells.len());
                for (values, time) in found.chunks(cells.len()).zip(times) {
                    let expected = covariance.after(time - times[site / cells.len()]);
                    for (value, at) in values.iter().zip(centres.iter()) {
                        assert!(
                            (value - expected.at_lag(at.0 - x, at.1 - y)).abs() < 2.0 * TOLERANCE
                        );
                    }
                }
            }
        }
    }
}
