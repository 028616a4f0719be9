//! Minimum contrast for a log Gaussian process in space and time, on the pairs at several lags.

use super::{Contrast, Family, Found};
use crate::models::{FieldCox, POISSON};
use crate::numerics::minimise::minimise;
use crate::{Control, Result};

pub struct Lagged {
    pub contrast: Contrast,
    /// The time between the periods that each curve is from.
    pub lags: Vec<f64>,
}

impl Lagged {
    /// Fits to the estimates at each lag, laid end to end.
    pub fn fit(&self, estimates: &[f64], family: &Family, control: &Control) -> Result<Found> {
        let Self { contrast, lags } = self;
        let observed = contrast.observed(estimates, family)?;
        let loss = |FieldCox { covariance, link }: FieldCox| {
            let curve = |&lag: &f64| {
                let model = FieldCox { covariance: covariance.after(lag), link: link.clone() };
                contrast.curve(&model, &contrast.r)
            };
            contrast.discrepancy(&lags.iter().flat_map(curve).collect::<Vec<_>>(), &observed)
        };
        let objective =
            |values: &[f64]| family.described(values).field_cox().map_or(f64::NAN, loss);
        let poisson = contrast.curve(&POISSON, &contrast.r).repeat(lags.len());
        Ok(Found {
            minimum: minimise(&objective, &family.searches, control)?,
            poisson: contrast.discrepancy(&poisson, &observed),
            error: 0.0,
        })
    }
}
