//! Several dependent fields, laid end to end, as sums of independent latent ones.

use std::ops::Range;
use std::sync::Arc;

use super::{Basis, Field};
use crate::geometry::Grid;
use crate::numerics::dense::Matrix;
use crate::numerics::simd::{add_scaled, dot};
use crate::vectorised;

/// One latent field, and how it enters the field of each type.
#[derive(Clone)]
pub struct Latent {
    pub field: Arc<Field>,
    pub loadings: Vec<f64>,
    /// Loadings that vary with frequency, if they do. `loadings` then holds their means.
    filters: Option<Arc<Vec<Vec<f64>>>>,
}

impl Latent {
    pub fn new(field: impl Into<Arc<Field>>, loadings: Vec<f64>) -> Self {
        Self { field: field.into(), loadings, filters: None }
    }

    /// The same field, loading on just one of so many `copies` of each type.
    pub fn in_copy(&self, copy: usize, copies: usize) -> Self {
        fn spread<T: Clone + Default>(values: &[T], copy: usize, copies: usize) -> Vec<T> {
            let mut all = vec![T::default(); values.len() * copies];
            all[copy..]
                .iter_mut()
                .step_by(copies)
                .zip(values)
                .for_each(|(to, of)| to.clone_from(of));
            all
        }
        let filters = self.filters.as_ref().map(|filters| Arc::new(spread(filters, copy, copies)));
        Self { field: self.field.clone(), loadings: spread(&self.loadings, copy, copies), filters }
    }

    /// Latent fields whose sums have the given cross-covariances, by a Cholesky factorisation at
    /// each frequency. `entries[i][j]`, for j up to i, is a sign and a field on the common torus.
    pub fn factorise(entries: &[Vec<(f64, Field)>]) -> Vec<Self> {
        let squares = |(sign, field): &(f64, Field)| -> Vec<f64> {
            field.amplitude.iter().map(|size| sign * size * size).collect()
        };
        let mut left: Vec<Vec<Vec<f64>>> =
            entries.iter().map(|row| row.iter().map(squares).collect()).collect();
        let (types, size) = (left.len(), left[0][0].len());
        let totals: Vec<f64> = (0..types).map(|i| left[i][i].iter().sum::<f64>()).collect();
        let mut error = entries.iter().flatten().map(|entry| entry.1.error).fold(0.0, f64::max);
        let mut latents = Vec::new();
        for l in 0..types {
            let amplitude: Vec<f64> = left[l][l].iter().map(|left| left.max(0.0).sqrt()).collect();
            let mut roots = vec![Vec::new(); types];
            for i in l..types {
                // No root may use more variance than is left. What that costs goes in the error.
                let root = |k: usize| {
                    let most = left[i][i][k].max(0.0).sqrt();
                    (left[i][l][k] / amplitude[k].max(1e-150)).clamp(-most, most)
                };
                roots[i] = (0..size).map(root).collect();
                for j in l..=i {
                    (0..size).for_each(|k| left[i][j][k] -= roots[i][k] * roots[j][k]);
                }
                let missed: f64 = left[i][l].iter().map(|value| value.abs()).sum();
                error = error.max(missed / (totals[i] * totals[l]).sqrt().max(1e-150));
            }
            let mean = |root: &Vec<f64>| match root.len() {
                0 => 0.0,
                _ => dot(root, &amplitude) / dot(&amplitude, &amplitude).max(1e-300),
            };
            let loadings = roots.iter().map(mean).collect();
            for (root, size) in roots.iter_mut().flat_map(|root| root.iter_mut().zip(&amplitude)) {
                *root /= size.max(1e-150);
            }
            let field = Arc::new(Field { amplitude, error, ..entries[l][l].1.clone() });
            latents.push(Self { field, loadings, filters: Some(Arc::new(roots)) });
        }
        latents
    }

    /// Adds the latent field's `own` values to the cells of every type.
    fn add_loaded(&self, own: &[f64], cells: &mut [f64]) {
        let types = cells.chunks_mut(own.len()).zip(&self.loadings);
        let loaded = types.filter(|pair| *pair.1 != 0.0);
        vectorised!(loaded.for_each(|(cells, &loading)| add_scaled(cells, loading, own)));
    }

    /// Adds what some standard normals give to the cells of every type.
    pub fn add_from_noise(&self, noise: &[f64], cells: &mut [f64]) {
        if self.filters.is_some() {
            let mut coefficients = noise.to_vec();
            self.field.scale(&mut coefficients);
            return self.add_to(&coefficients, cells);
        }
        let mut own = vec![0.0; self.field.cells];
        self.field.forward(noise, &mut own);
        self.add_loaded(&own, cells);
    }

    /// Adds the covariance that it gives the types, times some weights, to their cells.
    pub fn add_from_weights(&self, weights: &[f64], cells: &mut [f64]) {
        if self.filters.is_some() {
            let mut noise = vec![0.0; self.field.amplitude.len()];
            self.analyse(weights, &mut noise);
            self.field.scale(&mut noise);
            return self.add_from_noise(&noise, cells);
        }
        let mut own = self.mixed(weights);
        self.field.apply_covariance(&mut own);
        self.add_loaded(&own, cells);
    }

    /// Adds what the coefficients give to the cells of every type.
    pub fn add_to(&self, coefficients: &[f64], cells: &mut [f64]) {
        let mut own = vec![0.0; self.field.cells];
        let Some(filters) = &self.filters else {
            self.field.basis.synthesise(coefficients, &mut own);
            return self.add_loaded(&own, cells);
        };
        let types = cells.chunks_mut(own.len());
        for (cells, filter) in types.zip(filters.iter()).filter(|pair| !pair.1.is_empty()) {
            let filtered: Vec<f64> = coefficients.iter().zip(filter).map(|(a, b)| a * b).collect();
            self.field.basis.synthesise(&filtered, &mut own);
            add_scaled(cells, 1.0, &own);
        }
    }

    /// The sum over the types of their cells times their loadings.
    pub fn mixed(&self, cells: &[f64]) -> Vec<f64> {
        let mut types =
            cells.chunks(self.field.cells).zip(&self.loadings).filter(|pair| *pair.1 != 0.0);
        let Some((first, loading)) = types.next() else { return vec![0.0; self.field.cells] };
        let mut own: Vec<f64> = first.iter().map(|value| loading * value).collect();
        vectorised!(types.for_each(|(cells, &a)| add_scaled(&mut own, a, cells)));
        own
    }

    /// The adjoint of [`Latent::add_to`].
    pub fn analyse(&self, cells: &[f64], coefficients: &mut [f64]) {
        let types = cells.chunks(self.field.cells);
        let Some(filters) = &self.filters else {
            return self.field.basis.analyse(&self.mixed(cells), coefficients);
        };
        coefficients.fill(0.0);
        let mut spectrum = coefficients.to_vec();
        for (cells, filter) in types.zip(filters.iter()).filter(|pair| !pair.1.is_empty()) {
            self.field.basis.analyse(cells, &mut spectrum);
            let filtered = spectrum.iter().zip(filter).map(|(a, b)| a * b);
            coefficients.iter_mut().zip(filtered).for_each(|(sum, value)| *sum += value);
        }
    }

    /// The covariances that a field on a torus gives the types, as a sum of terms. Each is a table
    /// over the grid's lags, with a row from 1 - nx to nx - 1 for each lag from zero up, and a
    /// weight for each pair of types.
    pub fn lag_covariances(&self, grid: &Grid) -> Vec<(Vec<f64>, Matrix)> {
        let Basis::Fourier(fourier) = &self.field.basis else { return Vec::new() };
        let (width, types) = (fourier.width(), self.loadings.len());
        let rows = fourier.on_block(width, grid.ny);
        // The spectrum is the real parts of `factors`, times the coefficients' variances.
        let table = |factors: Option<Vec<f64>>| {
            let fill = |places: Range<usize>, part: &mut [f64]| {
                let sizes = self.field.amplitude[places.clone()].chunks_exact(2);
                vectorised!(for (pair, size) in part.chunks_exact_mut(2).zip(sizes) {
                    pair.copy_from_slice(&[size[0] * size[0], 0.0]);
                });
                if let Some(factors) = &factors {
                    part.iter_mut().zip(&factors[places]).for_each(|(value, a)| *value *= a);
                }
            };
            let mut wrapped = vec![0.0; width * grid.ny];
            rows.synthesise_from(fill, &mut wrapped);
            let mut table = Vec::with_capacity(2 * grid.size());
            for row in wrapped.chunks(width) {
                table.extend_from_slice(&row[width + 1 - grid.nx..]);
                table.extend_from_slice(&row[..grid.nx]);
            }
            table
        };
        let Some(filters) = &self.filters else {
            let weights = Matrix::from_fn(types, types, |i, j| self.loadings[i] * self.loadings[j]);
            return vec![(table(None), weights)];
        };
        let term = |(i, j): (usize, usize)| {
            let factors = filters[i].iter().zip(&filters[j]).map(|(a, b)| a * b).collect();
            let is_pair = |a: usize, b: usize| (a.max(b), a.min(b)) == (i, j);
            (
                table(Some(factors)),
                Matrix::from_fn(types, types, |a, b| f64::from(u8::from(is_pair(a, b)))),
            )
        };
        let pairs = (0..types).flat_map(|i| (0..=i).map(move |j| (i, j)));
        pairs.filter(|pair| !filters[pair.1].is_empty()).map(term).collect()
    }

    /// Takes a gradient in such a table to one in the amplitudes, for constant loadings.
    pub fn amplitude_slopes(&self, lag_slopes: &[f64], grid: &Grid) -> Vec<f64> {
        let Field { basis: Basis::Fourier(fourier), amplitude, .. } = &*self.field else {
            return Vec::new();
        };
        let width = fourier.width();
        let mut wrapped = vec![0.0; width * grid.ny];
        for (row, slopes) in wrapped.chunks_mut(width).zip(lag_slopes.chunks(2 * grid.nx - 1)) {
            let (negative, rest) = slopes.split_at(grid.nx - 1);
            add_scaled(&mut row[width + 1 - grid.nx..], 1.0, negative);
            add_scaled(row, 1.0, rest);
        }
        let mut slopes = vec![0.0; amplitude.len()];
        fourier.on_block(width, grid.ny).analyse(&wrapped, &mut slopes);
        for (pair, size) in slopes.chunks_exact_mut(2).zip(amplitude.chunks_exact(2)) {
            pair.copy_from_slice(&[2.0 * size[0] * pair[0], 0.0]);
        }
        slopes
    }
}

impl Field {
    /// The fields of all the types. Its normals are those of each latent field in turn.
    pub fn mixed(latents: Vec<Latent>) -> Self {
        Self {
            amplitude: latents.iter().flat_map(|latent| latent.field.amplitude.clone()).collect(),
            cells: latents[0].field.cells * latents[0].loadings.len(),
            error: latents.iter().map(|latent| latent.field.error).fold(0.0, f64::max),
            basis: Basis::Mixed(latents),
        }
    }
}
