//! The power exponential family, exp(-t^shape).

use super::Correlation;

pub struct Stable {
    pub shape: f64,
}

impl Correlation for Stable {
    fn at(&self, t: f64) -> f64 {
        (-t.powf(self.shape)).exp()
    }
}

pub struct Exponential;

impl Correlation for Exponential {
    fn at(&self, t: f64) -> f64 {
        (-t).exp()
    }
}

pub struct Gaussian;

impl Correlation for Gaussian {
    fn at(&self, t: f64) -> f64 {
        (-t * t).exp()
    }
}
