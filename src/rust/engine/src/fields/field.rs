//! A Gaussian field as a linear map of white noise, and the choice of the cheapest exact map.

use std::cell::LazyCell;
use std::ops::Range;
use std::sync::Arc;

use super::embedding::{Embedding, Torus};
use super::lags::LagTable;
use super::pivoted::Pivoted;
use super::{Covariance, Latent, Markov, TOLERANCE};
use crate::geometry::{Cells, Points};
use crate::numerics::simd::minimum;
use crate::numerics::{dense::Matrix, fourier::Fourier, random::Stream};
use crate::{Control, Result, invalid, vectorised};

/// The most cells whose whole covariance matrix is factorised.
pub(super) const MAX_DENSE: usize = 5000;
/// The most cells in a torus that is larger than the classical one.
const MAX_TORUS: usize = 1 << 22;
/// The most entries in a pivoted factor, and the most work (cells times rank squared) to find it.
const MAX_FACTOR: (f64, f64) = (3.4e7, 2e10);
/// Matrix entries that can be applied in the time that one cell of a torus is transformed.
pub(super) const ENTRIES_PER_TORUS_CELL: usize = 8;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Route {
    Auto,
    Circulant,
    Cholesky,
}

/// The linear map from coefficients to cells.
#[derive(Clone)]
pub enum Basis {
    Fourier(Fourier),
    Dense(Arc<Matrix>),
    Mixed(Vec<Latent>),
    /// Its coefficients are standard normals.
    Markov(Arc<Markov>),
}

impl Basis {
    /// Maps coefficients to cells.
    pub fn synthesise(&self, coefficients: &[f64], cells: &mut [f64]) {
        match self {
            Self::Fourier(fourier) => fourier.synthesise(coefficients, cells),
            Self::Dense(factor) => factor.apply(coefficients, cells),
            Self::Mixed(latents) => {
                cells.fill(0.0);
                for (latent, places) in with_places(latents) {
                    latent.add_to(&coefficients[places], cells);
                }
            }
            Self::Markov(markov) => {
                cells.fill(0.0);
                markov.add_from_noise(coefficients, cells);
            }
        }
    }

    /// The adjoint of [`Basis::synthesise`].
    pub fn analyse(&self, cells: &[f64], coefficients: &mut [f64]) {
        match self {
            Self::Fourier(fourier) => fourier.analyse(cells, coefficients),
            Self::Dense(factor) => factor.apply_transpose(cells, coefficients),
            Self::Mixed(latents) => with_places(latents)
                .for_each(|(latent, places)| latent.analyse(cells, &mut coefficients[places])),
            Self::Markov(markov) => markov.analyse(cells, coefficients),
        }
    }
}

/// Each latent field, and the places of its coefficients.
fn with_places(latents: &[Latent]) -> impl Iterator<Item = (&Latent, Range<usize>)> {
    latents.iter().scan(0, |end, latent| {
        let start = *end;
        *end += latent.field.amplitude.len();
        Some((latent, start..*end))
    })
}

/// A zero-mean field: the basis applied to independent normals with standard deviations
/// `amplitude`.
#[derive(Clone)]
pub struct Field {
    pub basis: Basis,
    pub amplitude: Vec<f64>,
    pub cells: usize,
    /// A bound on the error of any correlation. It is above [`TOLERANCE`] if no route was exact.
    pub error: f64,
}

impl Field {
    pub fn new(
        covariance: &Covariance,
        cells: &Cells,
        route: Route,
        control: &Control,
    ) -> Result<Self> {
        let (grid, n) = (&cells.grid, cells.len());
        let lags = LagTable::new(covariance, grid, control)?;
        let positions = LazyCell::new(|| cells.positions().collect::<Vec<_>>());
        let entry = |i: usize, j: usize| lags.between(positions[i], positions[j]);
        let max_rank = (MAX_FACTOR.0 / n as f64).min((MAX_FACTOR.1 / n as f64).sqrt()) as usize;
        let dense = |factor: Matrix, error: f64| Self::dense(factor, covariance.variance, error);
        let circulant = |embedding: Embedding| {
            let fourier =
                Fourier::new(embedding.torus.width, embedding.torus.height, cells.positions());
            Self::circulant(embedding, covariance.variance, fourier, n)
        };
        let mut pivoted = Pivoted::new(n, lags.between((0, 0), (0, 0)));
        let mut best: Option<Embedding> = None;
        if route != Route::Cholesky {
            for torus in Torus::candidates(covariance, grid, MAX_TORUS, TOLERANCE) {
                // Give the Cholesky route the rank at which it would cost as much as this torus.
                let rank = ENTRIES_PER_TORUS_CELL * torus.size() / n;
                if route == Route::Auto && rank >= n && n <= MAX_DENSE {
                    best = None;
                    break;
                }
                if route == Route::Auto && torus.size() > 6 * grid.size() {
                    pivoted.extend(&entry, rank.min(max_rank), control)?;
                    if pivoted.error() <= TOLERANCE {
                        return Ok(dense(pivoted.factor.clone(), pivoted.error()));
                    }
                }
                let embedding = torus.embed(covariance, grid, &torus.whole(), control)?;
                if embedding.error <= TOLERANCE {
                    return Ok(circulant(embedding));
                }
                // Among inexact tori, a larger one must be clearly better to be worth its cost.
                best = best.filter(|best| embedding.error > 0.5 * best.error).or(Some(embedding));
            }
        }
        if route != Route::Circulant {
            pivoted.extend(&entry, if n <= MAX_DENSE { n / 8 } else { max_rank }, control)?;
            if pivoted.error() > TOLERANCE && n <= MAX_DENSE {
                // A little added variance keeps a matrix that is singular but for rounding
                // positive.
                const NUGGET: f64 = 1e-10;
                let matrix =
                    Matrix::from_fn(n, n, |i, j| entry(i, j) + if i == j { NUGGET } else { 0.0 });
                if let Some(factor) = matrix.cholesky() {
                    return Ok(dense(factor, NUGGET));
                }
                pivoted.extend(&entry, n, control)?;
            }
        }
        match best {
            Some(best) if best.error < pivoted.error() || route == Route::Circulant => {
                Ok(circulant(best))
            }
            None if pivoted.error() > TOLERANCE => Err(invalid!(
                "`method = \"cholesky\"` takes at most {MAX_DENSE} cells with this covariance, not \
                 {n}. Use a coarser `grid`, or `method = \"circulant\"`."
            )),
            _ => Ok(dense(pivoted.factor.clone(), pivoted.error())),
        }
    }

    /// The field at a few locations anywhere.
    pub fn at_locations(
        covariance: &Covariance,
        locations: &Points,
        control: &Control,
    ) -> Result<Self> {
        let Points { x, y } = locations;
        let mut pivoted = Pivoted::new(x.len(), 1.0);
        pivoted.extend(
            &|i, j| covariance.correlation_at_lag(x[i] - x[j], y[i] - y[j]),
            x.len(),
            control,
        )?;
        let error = pivoted.error();
        Ok(Self::dense(pivoted.factor, covariance.variance, error))
    }

    pub(super) fn dense(factor: Matrix, variance: f64, error: f64) -> Self {
        Self {
            amplitude: vec![variance.sqrt(); factor.width()],
            cells: factor.rows(),
            basis: Basis::Dense(Arc::new(factor)),
            error,
        }
    }

    pub(super) fn circulant(
        embedding: Embedding,
        variance: f64,
        fourier: Fourier,
        cells: usize,
    ) -> Self {
        let mut amplitude = embedding.eigenvalues;
        vectorised!(for (places, weight) in fourier.columns() {
            let values = amplitude[places].iter_mut();
            values.for_each(|value| *value = (variance * weight * *value).sqrt());
        });
        Self { amplitude, basis: Basis::Fourier(fourier), cells, error: embedding.error }
    }

    /// Turns standard normals into the basis's coefficients.
    pub fn scale(&self, values: &mut [f64]) {
        vectorised!(
            values.iter_mut().zip(&self.amplitude).for_each(|(value, size)| *value *= size)
        );
    }

    /// Sets `cells` to the field that some standard normals give.
    pub fn forward(&self, noise: &[f64], cells: &mut [f64]) {
        let scale = |places: Range<usize>, part: &mut [f64]| {
            let terms = noise[places.clone()].iter().zip(&self.amplitude[places]);
            vectorised!(
                part.iter_mut().zip(terms).for_each(|(value, (z, size))| *value = z * size)
            );
        };
        if let Basis::Fourier(fourier) = &self.basis {
            return fourier.synthesise_from(scale, cells);
        }
        let mut coefficients = vec![0.0; noise.len()];
        scale(0..noise.len(), &mut coefficients);
        self.basis.synthesise(&coefficients, cells);
    }

    /// Multiplies values on the cells by the field's covariance matrix.
    pub fn apply_covariance(&self, cells: &mut [f64]) {
        let scale = |places: Range<usize>, part: &mut [f64]| {
            let pairs = part.iter_mut().zip(&self.amplitude[places]);
            vectorised!(pairs.for_each(|(value, size)| *value *= size * size));
        };
        if let Basis::Fourier(fourier) = &self.basis {
            return fourier.filter(cells, scale);
        }
        let mut coefficients = vec![0.0; self.amplitude.len()];
        self.basis.analyse(cells, &mut coefficients);
        scale(0..coefficients.len(), &mut coefficients);
        self.basis.synthesise(&coefficients, cells);
    }

    /// The variance of nearly all the white noise in a field on a torus, which is the floor of its
    /// spectrum. Other fields give zero.
    pub fn white_noise(&self) -> f64 {
        let Basis::Fourier(fourier) = &self.basis else { return 0.0 };
        let floor =
            |(places, weight)| vectorised!(minimum(&self.amplitude[places])).powi(2) / weight;
        0.98 * fourier.columns().map(floor).fold(f64::INFINITY, f64::min)
    }

    /// The field less white noise of this variance, which is at most [`Field::white_noise`].
    pub fn without_white_noise(&self, variance: f64) -> Self {
        let mut field = self.clone();
        if let Basis::Fourier(fourier) = &self.basis {
            vectorised!(for (places, weight) in fourier.columns() {
                let sizes = field.amplitude[places].iter_mut();
                sizes.for_each(|size| *size = (*size * *size - variance * weight).sqrt());
            });
        }
        field
    }

    pub fn route(&self) -> Route {
        match &self.basis {
            Basis::Fourier(_) => Route::Circulant,
            Basis::Mixed(latents) => latents[0].field.route(),
            Basis::Markov(markov) => markov.field.route(),
            Basis::Dense(_) => Route::Cholesky,
        }
    }

    /// A function that draws the field into a slice, with working space of its own.
    pub fn sampler(&self) -> impl FnMut(&mut Stream, &mut [f64]) + '_ {
        let mut noise = vec![0.0; self.amplitude.len()];
        move |stream, cells| {
            stream.fill_normal(&mut noise);
            self.forward(&noise, cells);
        }
    }

    /// log det(I + C diag(precision)) for the covariance matrix C, if the basis is dense.
    pub fn log_information(&self, precision: &[f64]) -> Option<f64> {
        let Basis::Dense(factor) = &self.basis else { return None };
        let (gram, size) = (factor.weighted_gram(precision), &self.amplitude);
        let entry =
            |i: usize, j: usize| f64::from(u8::from(i == j)) + size[i] * size[j] * gram.at(i, j);
        let root = Matrix::from_fn(size.len(), size.len(), entry).cholesky()?;
        Some((0..size.len()).map(|k| 2.0 * root.at(k, k).ln()).sum())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fields::covariance::{example, example_sum};
    use crate::geometry::{Grid, Rectangle, Window, shapes};

    /// The largest error in the covariances of one cell, found from the linear map itself.
    fn worst_error(field: &Field, covariance: &Covariance, cells: &Cells, cell: usize) -> f64 {
        let mut values = vec![0.0; cells.len()];
        values[cell] = 1.0;
        field.apply_covariance(&mut values);
        let centres = cells.centres();
        let (x, y) = centres.at(cell);
        let errors = centres
            .iter()
            .zip(values)
            .map(|(at, value)| (value - covariance.at_lag(at.0 - x, at.1 - y)).abs());
        errors.fold(0.0, f64::max) / covariance.variance
    }

    #[test]
    fn every_covariance_is_exact_on_every_shape_of_grid() {
        let mut stream = Stream::new(13, 0);
        let families = [
            "exponential",
            "gaussian",
            "stable",
            "hyperbolic",
            "cauchy",
            "sinc",
            "bessel",
            "spherical",
            "circular",
            "matern",
        ];
        for family in families {
            for (nx, ny, scale) in
                [(1, 1, 0.3), (150, 1, 0.1), (23, 14, 0.04), (17, 21, 0.5), (20, 20, 5.0)]
            {
                let covariance = example(family, 1.7, scale);
                let window = if ny == 21 {
                    shapes::star(&mut stream, 9)
                } else {
                    Window::rectangle(Rectangle::UNIT)
                };
                let cells = Cells::new(Grid { frame: window.frame(), nx, ny }, &window);
                for route in [Route::Auto, Route::Cholesky, Route::Circulant] {
                    let field =
                        Field::new(&covariance, &cells, route, &Control::default()).unwrap();
                    assert!(
                        route == Route::Circulant || field.error <= TOLERANCE,
                        "{family} {nx} {route:?}"
                    );
                    for cell in [0, cells.len() / 2] {
                        assert!(
                            worst_error(&field, &covariance, &cells, cell) <= field.error + 1e-10,
                            "{family} {nx} {route:?}"
                        );
                    }
                }
            }
        }
    }

    #[test]
    fn turned_sums_are_exact_at_lags_of_either_sign() {
        let mut stream = Stream::new(14, 0);
        for (nx, ny) in [(1, 9), (40, 1), (33, 25), (17, 21), (64, 64)] {
            for scale in [0.01, 0.05, 0.2, 1.0] {
                let (ratio, angle) = (stream.between(0.1, 1.0), stream.between(0.0, 180.0));
                let covariance = example_sum(scale, ratio, angle);
                let cells = Cells::whole(Grid { frame: Rectangle::UNIT, nx, ny });
                let routes = [Route::Circulant, Route::Auto];
                for route in routes.into_iter().take(if nx < 64 { 2 } else { 1 }) {
                    let field =
                        Field::new(&covariance, &cells, route, &Control::default()).unwrap();
                    let is_short = scale < 0.5 && nx.min(ny) > 1;
                    assert!(field.error <= TOLERANCE || (route == Route::Circulant && !is_short));
                    for cell in [0, nx - 1, cells.len() / 2] {
                        let error = worst_error(&field, &covariance, &cells, cell);
                        assert!(error <= field.error + 1e-10, "{nx} {scale} {route:?}: {error}");
                    }
                }
            }
        }
    }

    #[test]
    fn long_range_covariances_stay_exact_on_grids_too_large_to_factorise() {
        let window = Window::rectangle(Rectangle::UNIT);
        let cells = Cells::new(Grid::covering(Rectangle::UNIT, 80), &window);
        for (family, scale) in [
            ("gaussian", 5.0),
            ("sinc", 0.1),
            ("hyperbolic", 1.0),
            ("exponential", 2.0),
            ("stable", 1.0),
        ] {
            let covariance = example(family, 1.0, scale);
            let field = Field::new(&covariance, &cells, Route::Auto, &Control::default()).unwrap();
            assert!(worst_error(&field, &covariance, &cells, 0) <= TOLERANCE, "{family}");
        }
    }
}
