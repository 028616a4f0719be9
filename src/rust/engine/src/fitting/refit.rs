//! A whole fit, repeated on simulated patterns without going back to R.

use super::{Contrast, Design, Family};
use crate::geometry::Points;
use crate::numerics::minimise::Minimum;
use crate::summaries::{PairEstimator, Sample, Statistic};
use crate::{Control, Result};

/// An estimator of the clustering, given the trend.
pub trait ClusterEstimator: Send + Sync {
    /// `coefficients` are the trend's, and `sample` has its intensity unless that is constant.
    fn fit(
        &self,
        sample: Sample,
        design: &Design,
        coefficients: &mut [f64],
        family: &Family,
        control: &Control,
    ) -> Result<Minimum>;
}

impl ClusterEstimator for (PairEstimator, Contrast) {
    fn fit(
        &self,
        sample: Sample,
        _: &Design,
        _: &mut [f64],
        family: &Family,
        control: &Control,
    ) -> Result<Minimum> {
        self.1.fit(&self.0.curve(sample, control)?, family, control)
    }
}

pub struct Refit {
    pub design: Design,
    /// The coefficients of the original fit.
    pub start: Vec<f64>,
    pub constant: bool,
    pub family: Family,
    /// None for a Poisson process.
    pub estimator: Option<Box<dyn ClusterEstimator>>,
}

pub struct Refitted {
    pub coefficients: Vec<f64>,
    pub values: Vec<f64>,
    /// The fitted intensity at the points, unless it is constant.
    pub intensity: Option<Vec<f64>>,
}

impl Refit {
    /// The fit to a pattern, or None if the pattern is too sparse to have one.
    pub fn fit(&self, points: &Points, control: &Control) -> Result<Option<Refitted>> {
        let design = &self.design;
        if points.len() < self.family.names.len() + 2 {
            return Ok(None);
        }
        let row = |(x, y): (f64, f64)| {
            design
                .tiles
                .partition_point(|&tile| tile < design.tiling.locate(x, y))
                .min(design.tiles.len() - 1)
        };
        let rows: Vec<usize> = points.iter().map(row).collect();
        let sums: Vec<f64> = design
            .matrix
            .columns()
            .map(|column| rows.iter().map(|&row| column[row]).sum())
            .collect();
        let mut coefficients = design.fit(&sums, &self.start, control)?.coefficients;
        let intensity = (!self.constant).then(|| {
            let on_tiles = design.intensity(&coefficients);
            rows.iter().map(|&row| on_tiles[row]).collect::<Vec<_>>()
        });
        let sample = Sample { points, intensity: intensity.as_deref() };
        let found = self.estimator.as_ref().map(|estimator| {
            estimator.fit(sample, design, &mut coefficients, &self.family, control)
        });
        control.check()?;
        Ok(found
            .map_or(Some(Vec::new()), |found| found.ok().map(|minimum| minimum.at))
            .map(|values| Refitted { coefficients, values, intensity }))
    }
}
