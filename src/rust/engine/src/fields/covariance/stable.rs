//! The power exponential family, exp(-t^shape).

use std::f64::consts::TAU;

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

    fn spectrum(&self, frequency: f64) -> f64 {
        (1.0 + frequency * frequency).powf(-1.5) / TAU
    }
}

pub struct Gaussian;

impl Correlation for Gaussian {
    fn at(&self, t: f64) -> f64 {
        (-t * t).exp()
    }

    fn spectrum(&self, frequency: f64) -> f64 {
        (-0.25 * frequency * frequency).exp() / (2.0 * TAU)
    }
}
