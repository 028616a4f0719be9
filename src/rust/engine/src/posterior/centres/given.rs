//! What the parameters give the moves of the clusters.

use std::sync::Arc;

use super::ClusterPosterior;
use crate::geometry::{Partition, Surface};
use crate::kernels::{Coverage, Kernel, Ladder, Masses};
use crate::models::WeightLaw;
use crate::numerics::dense::Matrix;
use crate::posterior::{Prior, TrendState, term_priors};

/// A log-linear intensity of the centres, relative to that at the covariates' means (after Møller and
/// Waagepetersen, 2002, section 5.3).
pub struct CentreTrend {
    pub partition: Partition,
    /// A row for each element.
    pub matrix: Matrix,
    /// As in a [`crate::posterior::Trend`].
    pub start: Vec<f64>,
    pub terms: Matrix,
    pub priors: Vec<Prior>,
}

/// The trends of the points and of the centres, up to their levels.
pub struct Slopes {
    /// Those of the points, and then those of the centres.
    pub values: Vec<f64>,
    pub state: TrendState,
    pub coverage: Coverage,
    /// The centres' relative intensity, its greatest value, and the log prior of its slopes.
    pub centres: Option<Arc<Surface>>,
    pub peak: f64,
    pub log_prior: f64,
}

impl ClusterPosterior {
    pub(super) fn first_slopes(&self) -> Vec<f64> {
        let own = &self.trend.start[usize::from(self.trend.intercept)..];
        [own, self.centres.as_ref().map_or(&[], |trend| &trend.start)].concat()
    }

    pub(super) fn slopes(&self, values: Vec<f64>, ladder: Arc<Ladder>) -> Arc<Slopes> {
        let intercept = &self.trend.start[..usize::from(self.trend.intercept)];
        let (own, others) = values.split_at(self.trend.start.len() - intercept.len());
        let state = self.trend.state([intercept, own].concat());
        let centres = self.centres.as_ref().map(|CentreTrend { partition, matrix, .. }| {
            let mut values = vec![0.0; matrix.rows()];
            matrix.apply(others, &mut values);
            values.iter_mut().for_each(|value| *value = value.exp());
            Arc::new(Surface { partition: partition.clone(), values })
        });
        let greatest = |surface: &Arc<Surface>| surface.values.iter().copied().fold(0.0, f64::max);
        let prior = |trend: &CentreTrend| term_priors(&trend.priors, &trend.terms, others);
        let on_elements = self.trend.design.on_elements(state.exposure());
        Arc::new(Slopes {
            coverage: Coverage::new(ladder, on_elements, centres.clone()),
            peak: centres.as_ref().map_or(1.0, greatest),
            log_prior: self.centres.as_ref().map_or(0.0, prior),
            values,
            state,
            centres,
        })
    }
}

#[derive(Clone)]
pub struct Given {
    pub slopes: Arc<Slopes>,
    pub kernel: Kernel,
    pub law: WeightLaw,
    /// The trend's masses, the factor that its level puts on them, and its mean with that factor.
    pub masses: Masses,
    pub factor: f64,
    pub average: f64,
    /// The standard deviation of a normal kernel with the same median distance.
    pub spread: f64,
    /// Most moves look no further than this from a centre or a point.
    pub reach: f64,
}

impl Given {
    /// The law and the level are yet to be set.
    pub fn new(slopes: Arc<Slopes>, kernel: Kernel) -> Self {
        let spread = kernel.radius(0.5) / 1.177;
        Self {
            law: WeightLaw::new(&Default::default(), 1.0),
            masses: slopes.coverage.of(&kernel),
            factor: 1.0,
            average: f64::NAN,
            reach: kernel.radius(5e-3).min(20.0 * spread),
            spread,
            slopes,
            kernel,
        }
    }

    pub fn with_scale(&self, scale: f64) -> Self {
        let (ratio, kernel) = (scale / self.kernel.scale, Kernel { scale, ..self.kernel.clone() });
        Self {
            masses: self.slopes.coverage.of(&kernel),
            slopes: self.slopes.clone(),
            spread: ratio * self.spread,
            reach: ratio * self.reach,
            kernel,
            ..*self
        }
    }

    pub fn with_slopes(&self, slopes: Arc<Slopes>) -> Self {
        let kernel = self.kernel.clone();
        Self { masses: slopes.coverage.of(&kernel), slopes, kernel, ..*self }
    }

    pub fn mass(&self, centre: (f64, f64)) -> f64 {
        self.factor * self.masses.at(centre)
    }

    /// The relative intensity of the centres.
    #[inline]
    pub fn rate(&self, (x, y): (f64, f64)) -> f64 {
        self.slopes.centres.as_ref().map_or(1.0, |surface| surface.at(x, y))
    }

    /// The expected number of clusters.
    pub fn occupied(&self) -> f64 {
        self.masses
            .integrate(self.factor, |masses, areas| self.law.occupied(masses, areas, self.factor))
    }
}
