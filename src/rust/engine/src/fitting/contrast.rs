//! Minimum contrast estimation (Møller and others, 1998, (17); Waagepetersen, (7)).

use super::{ClusterEstimator, Family, Found, Trend};
use crate::summaries::{PairEstimator, Sample, Statistic};
use crate::{Control, Result, invalid};

pub(super) const NOTHING_TO_FIT: &str = "The summary is undefined between `rmin` and `rmax`, so \
    there is nothing to fit. Choose shorter distances or another `correction`.";

/// The curve to match.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Target {
    K,
    G,
    LogG,
}

#[derive(Debug, Clone)]
pub struct Contrast {
    pub target: Target,
    pub power: f64,
    /// Equally spaced distances.
    pub r: Vec<f64>,
}

impl Contrast {
    /// A power of log g is not defined where g is under one, so it is taken as zero there.
    pub(super) fn transform(&self, value: f64) -> f64 {
        let value = match self.target {
            Target::LogG if self.power == 1.0 => return value.ln(),
            Target::LogG => value.ln().max(0.0),
            _ => value.max(0.0),
        };
        match self.power {
            0.25 => value.sqrt().sqrt(),
            0.5 => value.sqrt(),
            power => value.powf(power),
        }
    }

    /// Fits to an estimate of K or g. Distances where that is undefined are left out.
    pub fn fit(&self, estimate: &[f64], family: &Family, control: &Control) -> Result<Found> {
        let defined = self.r.iter().zip(estimate).filter(|(_, value)| !value.is_nan());
        let (r, observed): (Vec<f64>, Vec<f64>) = defined
            .map(|(&r, &value)| (r, self.transform(value)))
            .filter(|pair| pair.1.is_finite())
            .unzip();
        if r.len() <= family.names.len() {
            return Err(invalid!("{NOTHING_TO_FIT}"));
        }
        family.minimise(
            |model| {
                let curve = match self.target {
                    Target::K => model.k_function(&r),
                    Target::G | Target::LogG => {
                        r.iter().map(|&r| model.pair_correlation(r)).collect()
                    }
                };
                let squares = curve
                    .into_iter()
                    .zip(&observed)
                    .map(|(value, observed)| (self.transform(value) - observed).powi(2));
                squares.sum::<f64>() / r.len() as f64
            },
            control,
        )
    }
}

impl ClusterEstimator for (PairEstimator, Contrast) {
    fn fit(
        &self,
        sample: Sample,
        _: &mut Trend,
        family: &Family,
        control: &Control,
    ) -> Result<Found> {
        self.1.fit(&self.0.curve(sample, control)?, family, control)
    }
}
