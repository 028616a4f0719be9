//! Isotropic covariance functions. To add one, write its [`Correlation`] and list it in [`build`].

mod cauchy;
mod compact;
mod matern;
mod oscillating;
mod stable;

use std::sync::Arc;

use crate::numerics::bessel::hankel;
use crate::{Parameters, Result, invalid};

/// A correlation as a function of distance in units of the scale.
pub trait Correlation: Send + Sync {
    fn at(&self, t: f64) -> f64;

    /// The values at many distances, for the given scale.
    fn at_each(&self, distances: &[f64], scale: f64, values: &mut [f64]) {
        crate::vectorised!(for (value, distance) in values.iter_mut().zip(distances) {
            *value = self.at(distance / scale);
        });
    }

    /// The spectral density, at a frequency in units of one over the scale.
    fn spectrum(&self, frequency: f64) -> f64 {
        hankel(&|t| self.at(t), frequency, 1.0)
    }

    /// Whether its spectrum on any grid is known to stay well above zero.
    fn has_spectral_floor(&self) -> bool {
        false
    }
}

fn build(family: &str, parameters: &Parameters) -> Result<Arc<dyn Correlation>> {
    Ok(match family {
        "exponential" => Arc::new(stable::Exponential),
        "gaussian" => Arc::new(stable::Gaussian),
        "stable" => Arc::new(stable::Stable { shape: parameters.get("shape")? }),
        "hyperbolic" => Arc::new(cauchy::Hyperbolic),
        "cauchy" => Arc::new(cauchy::Cauchy {
            shape: parameters.get("shape")?,
            decay: parameters.get("decay")?,
        }),
        "sinc" => Arc::new(oscillating::Sinc),
        "bessel" => Arc::new(oscillating::Bessel),
        "spherical" => Arc::new(compact::Spherical),
        "circular" => Arc::new(compact::Circular),
        "matern" => Arc::new(matern::Matern::new(parameters.get("smoothness")?)),
        _ => return Err(invalid!("There is no covariance called \"{family}\".")),
    })
}

/// What a field's value on a cell of a grid stands for.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum CellValue {
    /// Its value at the centre, as in Møller and others (1998).
    Centre,
    /// Its average over the cell, which is what a count responds to.
    Average,
}

#[derive(Clone)]
pub struct Covariance {
    pub variance: f64,
    pub scale: f64,
    pub cells: CellValue,
    correlation: Arc<dyn Correlation>,
    /// The parameters that it was built from, but for the variance.
    shape: Arc<Parameters>,
}

impl Covariance {
    pub fn new(family: &str, parameters: &Parameters) -> Result<Self> {
        let (variance, scale) = (parameters.get("variance")?, parameters.get("scale")?);
        let mut shape = parameters.clone();
        shape.set("variance", 1.0);
        let correlation = build(family, parameters)?;
        Ok(Self { variance, scale, cells: CellValue::Centre, correlation, shape: Arc::new(shape) })
    }

    /// Whether one of the same family differs in its variance alone.
    pub fn is_proportional_to(&self, other: &Self) -> bool {
        self.shape == other.shape
    }

    pub fn on_cells(self, cells: CellValue) -> Self {
        Self { cells, ..self }
    }

    pub fn with_variance(&self, variance: f64) -> Self {
        Self { variance, ..self.clone() }
    }

    #[inline]
    pub fn correlation(&self, distance: f64) -> f64 {
        self.correlation.at(distance / self.scale)
    }

    pub fn correlations(&self, distances: &[f64], values: &mut [f64]) {
        self.correlation.at_each(distances, self.scale, values);
    }

    #[inline]
    pub fn at(&self, distance: f64) -> f64 {
        self.variance * self.correlation(distance)
    }

    pub fn spectrum(&self, frequency: f64) -> f64 {
        self.variance * self.scale * self.scale * self.correlation.spectrum(frequency * self.scale)
    }

    pub fn has_spectral_floor(&self) -> bool {
        self.correlation.has_spectral_floor()
    }

    /// A distance beyond which the correlation stays within `level` of zero, to 1%, or infinity.
    pub fn range(&self, level: f64) -> f64 {
        // Walking inwards finds the last excursion of a correlation that oscillates. It starts in
        // long strides, and goes back one to finish in short ones.
        let walk = |from: f64, stride: f64| {
            let mut t = from;
            while t > 1e-9 && self.correlation.at(t / stride).abs() <= level {
                t /= stride;
            }
            t
        };
        const FAR: f64 = 1e9;
        let coarse = walk(FAR, 1.2);
        if coarse == FAR { f64::INFINITY } else { self.scale * walk(2.0 * coarse, 1.005) }
    }
}

#[cfg(test)]
pub(crate) fn example(family: &str, variance: f64, scale: f64) -> Covariance {
    let values = [
        ("variance", variance),
        ("scale", scale),
        ("shape", 0.7),
        ("decay", 1.5),
        ("smoothness", 1.5),
    ];
    Covariance::new(family, &values.into_iter().collect()).unwrap()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn matern_has_its_closed_form_at_three_halves() {
        for t in [0.0, 1e-200, 1e-6, 0.3, 2.0, 40.0, 1e6] {
            let x = 3f64.sqrt() * t;
            assert!(
                (example("matern", 1.0, 1.0).at(t) - (1.0 + x) * (-x).exp()).abs() < 1e-12,
                "{t}"
            );
        }
    }

    #[test]
    fn range_is_where_the_correlation_dies() {
        assert!(
            (example("exponential", 2.0, 3.0).range(1e-3) / (3.0 * 1e3f64.ln()) - 1.0).abs() < 0.01
        );
        assert!((example("spherical", 2.0, 3.0).range(0.0) / 3.0 - 1.0).abs() < 0.01);
    }
}
