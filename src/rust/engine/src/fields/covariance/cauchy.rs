//! Correlations that fall as a power of the distance.

use super::Correlation;

/// The generalised Cauchy family.
pub struct Cauchy {
    pub shape: f64,
    pub decay: f64,
}

impl Correlation for Cauchy {
    fn at(&self, t: f64) -> f64 {
        (1.0 + t.powf(self.shape)).powf(-self.decay / self.shape)
    }
}

pub struct Hyperbolic;

impl Correlation for Hyperbolic {
    fn at(&self, t: f64) -> f64 {
        1.0 / (1.0 + t)
    }
}
