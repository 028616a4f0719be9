//! The power exponential family, exp(-t^shape).

use std::f64::consts::TAU;

use super::Correlation;
use crate::numerics::simd::exp;

/// `exp(-x)`, in a form that vectorises.
#[inline(always)]
fn decay(x: f64) -> f64 {
    if x > 700.0 { 0.0 } else { exp(-x) }
}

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
    fn has_spectral_floor(&self) -> bool {
        true
    }

    #[inline(always)]
    fn at(&self, t: f64) -> f64 {
        decay(t)
    }

    fn spectrum(&self, frequency: f64) -> f64 {
        (1.0 + frequency * frequency).powf(-1.5) / TAU
    }
}

pub struct Gaussian;

impl Correlation for Gaussian {
    #[inline(always)]
    fn at(&self, t: f64) -> f64 {
        decay(t * t)
    }

    fn spectrum(&self, frequency: f64) -> f64 {
        (-0.25 * frequency * frequency).exp() / (2.0 * TAU)
    }
}
