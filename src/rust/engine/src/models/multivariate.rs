//! The log Gaussian Cox process with several types of point (Møller and others, 1998, section 5).

use super::{Description, SecondOrder};
use crate::fields::{Covariance, Field, Latent, Plan, Route, TOLERANCE};
use crate::geometry::Cells;
use crate::numerics::dense::Matrix;
use crate::numerics::simd::dot;
use crate::{Control, Result};

#[derive(Clone)]
pub struct Multivariate {
    pub types: usize,
    /// The latent covariances, or else the cross-covariances in the order of [`pairs`].
    pub parts: Vec<Covariance>,
    /// The types by the latent fields.
    pub loadings: Option<Matrix>,
}

/// The pairs of types (i, j) with i up to j, column by column.
pub fn pairs(types: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..types).flat_map(|j| (0..=j).map(move |i| (i, j)))
}

/// The covariance between the fields of two types, as weights on some covariances.
pub struct CrossCovariance(Vec<(f64, Covariance)>);

impl CrossCovariance {
    pub fn at(&self, r: f64) -> f64 {
        self.0.iter().map(|(weight, covariance)| weight * covariance.at(r)).sum()
    }
}

impl SecondOrder for CrossCovariance {
    fn pair_correlation(&self, r: f64) -> f64 {
        self.at(r).exp()
    }

    fn scale(&self) -> f64 {
        self.0.iter().map(|term| term.1.scale()).fold(f64::INFINITY, f64::min)
    }

    fn spectrum(&self, frequency: f64) -> f64 {
        self.0.iter().map(|(weight, covariance)| weight * covariance.spectrum(frequency)).sum()
    }
}

impl Description {
    /// `form` lists the parts' families. Their parameters end in the latent field's number, as in
    /// `scale2`, or in the pair of types, as in `scale[1,2]`.
    pub fn multivariate(&self) -> Result<Multivariate> {
        let (types, latents) =
            (self.parameters.get("types")? as usize, self.form.split(' ').count());
        let has_loadings = self.parameters.find("loadings[1,1]").is_some();
        let suffixes: Vec<String> = if has_loadings {
            (1..=latents).map(|k| k.to_string()).collect()
        } else {
            pairs(types).map(|(i, j)| format!("[{},{}]", i + 1, j + 1)).collect()
        };
        let part = |(form, suffix): (&str, &String)| {
            Covariance::new(form, &self.parameters.ending_in(suffix))
        };
        let loading = |k: usize| {
            self.parameters.get(&format!("loadings[{},{}]", k % types + 1, k / types + 1))
        };
        let loadings =
            has_loadings.then(|| (0..types * latents).map(loading).collect::<Result<_>>());
        Ok(Multivariate {
            types,
            parts: self.form.split(' ').zip(&suffixes).map(part).collect::<Result<_>>()?,
            loadings: loadings.transpose()?.map(|values| Matrix::new(types, values)),
        })
    }
}

impl Multivariate {
    /// The weight of each part in the covariance between two types.
    pub fn weights(&self, i: usize, j: usize) -> Vec<f64> {
        match &self.loadings {
            Some(loadings) => loadings.columns().map(|column| column[i] * column[j]).collect(),
            None => pairs(self.types)
                .map(|pair| f64::from(u8::from(pair == (i.min(j), i.max(j)))))
                .collect(),
        }
    }

    pub fn between(&self, i: usize, j: usize) -> CrossCovariance {
        let terms = self.weights(i, j).into_iter().zip(self.parts.iter().cloned());
        CrossCovariance(terms.filter(|term| term.0 != 0.0).collect())
    }

    pub fn variances(&self) -> Vec<f64> {
        (0..self.types).map(|j| self.between(j, j).at(0.0)).collect()
    }

    /// The variance of each type's field, from that of each part.
    pub fn mixed_variances(&self, parts: &[f64]) -> Vec<f64> {
        (0..self.types).map(|j| dot(&self.weights(j, j), parts)).collect()
    }

    /// The matrix of spectral densities, scaled to a unit diagonal, over the frequencies that
    /// matter. Densities too small to move a correlation by [`TOLERANCE`] are floored.
    fn coherences(&self) -> Vec<Matrix> {
        let scales =
            || self.parts.iter().filter(|part| part.variance != 0.0).map(Covariance::scale);
        let (longest, shortest) = (scales().fold(0.0, f64::max), scales().fold(f64::MAX, f64::min));
        let frequencies = std::iter::successors(Some(0.01 / longest), |t| Some(1.15 * t));
        let variances = self.variances();
        let matrix = |t: f64| {
            let spectra: Vec<f64> = self.parts.iter().map(|part| part.spectrum(t)).collect();
            let entry = |i: usize, j: usize| spectra[i.max(j) * (i.max(j) + 1) / 2 + i.min(j)];
            let floor = 1e-3 * TOLERANCE / t.max(1.0 / longest).powi(2);
            let size = |i: usize| (entry(i, i).max(0.0) + floor * variances[i]).sqrt().max(1e-150);
            Matrix::from_fn(self.types, self.types, |i, j| {
                if i == j { 1.0 } else { entry(i, j) / size(i) / size(j) }
            })
        };
        frequencies.take_while(|t| t * shortest < 300.0).map(matrix).collect()
    }

    /// The largest multiple of each pair's cross-covariance that is valid for the two types alone,
    /// by the paper's (11), and the largest multiple of all of them together.
    pub fn headroom(&self) -> (Vec<f64>, f64) {
        let matrices = if self.loadings.is_some() { Vec::new() } else { self.coherences() };
        let room =
            |excess: &dyn Fn(&Matrix) -> f64| 1.0 / matrices.iter().map(excess).fold(0.0, f64::max);
        let lowest =
            |matrix: &Matrix| matrix.symmetric_eigen().map_or(f64::MIN, |eigen| eigen.0[0]);
        (
            pairs(self.types).map(|(i, j)| room(&|matrix| matrix.at(i, j).abs())).collect(),
            room(&|matrix| 1.0 - lowest(matrix)),
        )
    }

    /// The latent fields on a plan's torus.
    pub fn latents(&self, plan: &Plan, control: &Control) -> Result<Vec<Latent>> {
        let field =
            |part: &Covariance| plan.on_torus(&part.with_variance(part.variance.abs()), control);
        let mut fields = self.parts.iter().map(|part| Ok((part.variance.signum(), field(part)?)));
        if let Some(loadings) = &self.loadings {
            let latent = |(field, column): (Result<(f64, Field)>, &[f64])| {
                Ok(Latent::new(field?.1, column.to_vec()))
            };
            return fields.zip(loadings.columns()).map(latent).collect();
        }
        let rows = (1..=self.types).map(|count| fields.by_ref().take(count).collect());
        Ok(Latent::factorise(&rows.collect::<Result<Vec<_>>>()?))
    }

    /// A torus for all the parts, of at most `limit` cells unless the classical one is larger.
    pub fn plan(
        &self,
        cells: Cells,
        limit: usize,
        tolerance: f64,
        control: &Control,
    ) -> Result<Plan> {
        let range = |part: &&Covariance| part.range(1e-3);
        let widest = self.parts.iter().max_by(|a, b| range(a).total_cmp(&range(b)));
        Plan::search(cells, widest.unwrap_or(&self.parts[0]), limit, tolerance, |plan| {
            Ok(Field::mixed(self.latents(plan, control)?).error)
        })
    }

    /// The fields of all the types, each latent one by its own cheapest route.
    pub fn field(&self, cells: &Cells, route: Route, control: &Control) -> Result<Field> {
        let latent = |(part, column): (&Covariance, &[f64])| {
            Ok(Latent::new(Field::new(part, cells, route, control)?, column.to_vec()))
        };
        Ok(Field::mixed(match &self.loadings {
            Some(loadings) => {
                self.parts.iter().zip(loadings.columns()).map(latent).collect::<Result<_>>()?
            }
            None => {
                self.latents(&self.plan(cells.clone(), 1 << 21, TOLERANCE, control)?, control)?
            }
        }))
    }
}
