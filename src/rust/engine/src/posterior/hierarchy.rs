//! The joint density of a Cox process's trend, parameters and field (Møller and Waagepetersen,
//! 2001, (27)). Poisson and mixed Poisson processes are the cases without a field.

use super::linked::Linked;
use super::{Exposure, Free, Prior, TrendCells};
use crate::fields::{Field, Plan};
use crate::geometry::Cells;
use crate::models::{Description, Link};
use crate::numerics::dense::Matrix;
use crate::numerics::simd::{dot, sum};
use crate::sampling::{Likelihood, weakest};
use crate::{Control, Result};

/// A level of the intensity that the model fixes, so that the design has no intercept.
#[derive(Debug, Clone, Copy)]
pub struct Level {
    /// The integral of the intensity over the observed window, at the starting parameters.
    pub total: f64,
    /// Whether what is fixed is the level before the link is normalised, such as the field's mean.
    pub raw: bool,
}

pub struct Hierarchy {
    /// The model, with starting values for its free parameters.
    pub description: Description,
    pub free: Vec<Free>,
    pub cells: Cells,
    pub trend: TrendCells,
    pub counts: Vec<f64>,
    /// The covariates' sums over the points, and the coefficients to start from.
    pub sums: Vec<f64>,
    pub start: Vec<f64>,
    /// Each of the trend's priors is on the product of the coefficients with one column of `terms`.
    pub terms: Matrix,
    pub priors: Vec<Prior>,
    /// Whether the first column of the design is constant.
    pub intercept: bool,
    pub level: Option<Level>,
}

/// All that follows from the parameters outside the trend.
#[derive(Clone)]
pub struct Setting {
    /// The free parameters as the chain moves them, then the log of a mixed Poisson level.
    pub position: Vec<f64>,
    pub field: Option<Field>,
    pub link: Link,
    /// The log of what the link is divided by to give it mean one.
    pub log_norm: f64,
    /// The log of the factor by which a raw level has changed since the start.
    pub log_level: f64,
    pub log_prior: f64,
}

/// The parts of a state that its density needs.
#[derive(Clone, Default)]
pub struct Point {
    pub coefficients: Vec<f64>,
    pub exposure: Exposure,
    /// The intercept that a fixed level implies.
    pub derived: f64,
    pub noise: Vec<f64>,
    pub values: Vec<f64>,
}

impl Setting {
    /// That of a log Gaussian factor whose field is kept elsewhere.
    pub fn exponential(variance: f64) -> Self {
        let link = Link::Exponential { mean: -0.5 * variance };
        Self {
            position: Vec::new(),
            field: None,
            link,
            log_norm: 0.5 * variance,
            log_level: 0.0,
            log_prior: 0.0,
        }
    }
}

impl Point {
    /// The coefficients, the derived intercept and the trend's total.
    pub fn reported(&self) -> impl Iterator<Item = f64> {
        self.coefficients.iter().copied().chain([self.derived, self.exposure.total])
    }
}

impl Hierarchy {
    pub fn is_mixed(&self) -> bool {
        self.description.family == "mixed_poisson"
    }

    pub fn has_field(&self) -> bool {
        !self.description.form.is_empty()
    }

    pub fn first_position(&self) -> Result<Vec<f64>> {
        let mut position = Free::start(&self.free, &self.description)?;
        position.extend(self.is_mixed().then_some(0.0));
        Ok(position)
    }

    pub fn described(&self, position: &[f64]) -> Description {
        Free::described(&self.free, &self.description, position)
    }

    /// The setting at a position, unless its density is zero.
    pub fn setting(
        &self,
        position: Vec<f64>,
        plan: &mut Option<Plan>,
        control: &Control,
    ) -> Result<Option<Setting>> {
        let mut log_prior = Free::log_prior(&self.free, &position);
        if !log_prior.is_finite() {
            return Ok(None);
        }
        let description = self.described(&position);
        let (mut field, mut link, mut log_level) = (None, Link::Exponential { mean: 0.0 }, 0.0);
        if let Some(plan) = plan {
            let model = description.field_cox()?;
            let Some(built) = plan.field(&model.covariance, control)? else { return Ok(None) };
            if self.level.is_some_and(|level| level.raw) {
                log_level = model.link.log_norm() - self.description.field_cox()?.link.log_norm();
            }
            (field, link) = (Some(built), model.link);
        } else if self.is_mixed() {
            let (shape, log) = (description.parameters.get("shape")?, position[self.free.len()]);
            log_prior += shape * (shape.ln() + log - log.exp()) - libm::lgamma(shape);
            link = Link::Exponential { mean: log };
        }
        Ok(Some(Setting { position, field, log_norm: link.log_norm(), link, log_level, log_prior }))
    }

    /// A point with the given coefficients, and as yet no field.
    pub fn point(&self, coefficients: Vec<f64>, setting: &Setting) -> Point {
        let mut exposure = self.trend.exposure(&coefficients);
        let derived =
            self.level.map_or(0.0, |level| (level.total / exposure.total).ln() + setting.log_level);
        if self.level.is_some() {
            exposure.scale(derived.exp());
        }
        Point { coefficients, exposure, derived, ..Point::default() }
    }

    /// The same trend in another setting, with its intercept moved by `shift`.
    pub fn shifted(&self, point: &Point, from: &Setting, to: &Setting, shift: f64) -> Point {
        let (mut coefficients, mut exposure) = (point.coefficients.clone(), point.exposure.clone());
        let (shift, rise) =
            (if self.intercept { shift } else { 0.0 }, to.log_level - from.log_level);
        coefficients.iter_mut().take(1).for_each(|intercept| *intercept += shift);
        exposure.scale((shift + rise).exp());
        Point { coefficients, exposure, derived: point.derived + rise, ..Point::default() }
    }

    pub fn likelihood<'a>(
        &'a self,
        point: &'a Point,
        setting: &'a Setting,
        truncation: f64,
    ) -> Linked<'a> {
        let softness = (0.3 / sum(&self.counts)).cbrt().min(0.3);
        Linked {
            observed: &self.counts,
            masses: &point.exposure.masses,
            link: &setting.link,
            truncation,
            softness,
        }
    }

    /// The log density of the points given everything, and of the field's noise.
    pub fn log_complete(&self, point: &Point, setting: &Setting) -> f64 {
        self.log_trend(&point.coefficients, point.derived)
            + self.likelihood(point, setting, f64::INFINITY).log_density(&point.values)
            - 0.5 * dot(&point.noise, &point.noise)
    }

    /// The log of the trend at the points, less its offset.
    pub fn log_trend(&self, coefficients: &[f64], derived: f64) -> f64 {
        dot(&self.sums, coefficients)
            + if derived == 0.0 { 0.0 } else { sum(&self.counts) * derived }
    }

    pub fn log_prior(&self, coefficients: &[f64]) -> f64 {
        let terms = self.priors.iter().zip(self.terms.columns());
        terms.map(|(prior, term)| prior.log_density(dot(term, coefficients))).sum()
    }

    pub fn log_density(&self, point: &Point, setting: &Setting) -> f64 {
        self.log_complete(point, setting) + self.log_prior(&point.coefficients) + setting.log_prior
    }

    /// The expected number of observed points.
    pub fn total(&self, point: &Point, setting: &Setting) -> f64 {
        dot(&self.factors(point, setting), &point.exposure.masses)
    }

    /// Moves the intercept so that the [`Hierarchy::total`] is the `wanted` one.
    pub fn level_to(&self, point: &mut Point, setting: &Setting, wanted: f64) {
        let factor = wanted / self.total(point, setting);
        point.coefficients[0] += factor.ln();
        point.exposure.scale(factor);
    }

    pub fn weakest(&self, precision: &[f64]) -> f64 {
        weakest(precision, &self.trend.observed_areas(), &self.cells.grid)
    }

    /// The log of the intensity over the cells' `reference` one, and the observed masses that turn
    /// it into a total.
    pub fn mapped(
        &self,
        point: &Point,
        setting: &Setting,
        reference: &[f64],
    ) -> (Vec<f64>, Vec<f64>) {
        let (means, mut masses) = self.trend.unthinned(&point.exposure);
        let mut logs = self.factors(point, setting);
        for ((log, mass), (mean, &reference)) in
            logs.iter_mut().zip(&mut masses).zip(means.into_iter().zip(reference))
        {
            let ratio = if mean > 0.0 && reference > 0.0 { mean / reference } else { 1.0 };
            (*log, *mass) = ((*log * ratio).max(1e-300).ln(), *mass / ratio);
        }
        (logs, masses)
    }

    pub fn factors(&self, point: &Point, setting: &Setting) -> Vec<f64> {
        let mut factors = point.values.clone();
        setting.link.apply(&mut factors);
        factors
    }
}
