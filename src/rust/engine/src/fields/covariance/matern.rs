//! The Matérn family, with distance scaled by the root of twice the smoothness.

use std::f64::consts::TAU;

use super::Correlation;
use crate::numerics::bessel::scaled_k;

pub struct Matern {
    pub smoothness: f64,
}

impl Correlation for Matern {
    fn at(&self, t: f64) -> f64 {
        scaled_k(self.smoothness, (2.0 * self.smoothness).sqrt() * t)
    }

    fn spectrum(&self, frequency: f64) -> f64 {
        (1.0 + frequency * frequency / (2.0 * self.smoothness)).powf(-self.smoothness - 1.0) / TAU
    }
}
