//! The Poisson process, and its mixture over a gamma distributed level.

use std::f64::consts::PI;

use super::SecondOrder;

pub struct MixedPoisson {
    /// The variance of the level, which has mean one.
    pub variance: f64,
}

pub const POISSON: MixedPoisson = MixedPoisson { variance: 0.0 };

impl SecondOrder for MixedPoisson {
    fn pair_correlation(&self, _: f64) -> f64 {
        1.0 + self.variance
    }

    fn scale(&self) -> f64 {
        f64::INFINITY
    }

    fn excess(&self, r: &[f64]) -> Vec<f64> {
        r.iter().map(|r| self.variance * PI * r * r).collect()
    }
}
