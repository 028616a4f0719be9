//! Minimum contrast on the directional K-function, for a model that is not isotropic.

use std::f64::consts::PI;

use super::{ClusterEstimator, Contrast, Family, Found, Trend};
use crate::summaries::{PairEstimator, Sample};
use crate::{Control, Result};

/// Half a turn is cut into so many sectors, and K is compared in each run of a few. Those overlap, so
/// the estimate hardly depends on where the cuts fall.
const SECTORS: usize = 12;
const RUN: usize = 3;

pub struct Directional {
    pub estimator: PairEstimator,
    pub contrast: Contrast,
}

/// The curve of each run of sectors in turn, scaled to a full turn.
fn runs(sectors: &[Vec<f64>]) -> Vec<f64> {
    let scale = 2.0 * SECTORS as f64 / RUN as f64;
    let run = |first: usize| {
        (0..sectors[0].len()).map(move |k| {
            scale * (first..first + RUN).map(|sector| sectors[sector % SECTORS][k]).sum::<f64>()
        })
    };
    (0..SECTORS).flat_map(run).collect()
}

impl ClusterEstimator for Directional {
    fn fit(
        &self,
        sample: Sample,
        _: &mut Trend,
        family: &Family,
        control: &Control,
    ) -> Result<Found> {
        let Self { estimator, contrast } = self;
        let observed =
            contrast.observed(&runs(&estimator.by_sector(sample, SECTORS, control)?), family)?;
        let angle = |k: usize| PI * k as f64 / SECTORS as f64;
        family.minimise(
            |model| {
                let sector = |k: usize| model.sector_k(&contrast.r, angle(k), angle(k + 1));
                contrast
                    .discrepancy(&runs(&(0..SECTORS).map(sector).collect::<Vec<_>>()), &observed)
            },
            control,
        )
    }
}
