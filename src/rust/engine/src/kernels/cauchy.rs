//! The bivariate Cauchy kernel. The difference of two offsets is Cauchy with twice the scale.

use std::f64::consts::TAU;

use super::{Shape, turned};
use crate::numerics::random::Stream;

pub struct Cauchy;

impl Shape for Cauchy {
    #[inline(always)]
    fn density(&self, x: f64, y: f64) -> f64 {
        let base = 1.0 + x * x + y * y;
        1.0 / (TAU * base * base.sqrt())
    }

    fn sample(&self, stream: &mut Stream) -> (f64, f64) {
        turned(((1.0 - stream.uniform()).powi(-2) - 1.0).sqrt(), stream)
    }

    fn beyond(&self, r: f64) -> f64 {
        1.0 / (1.0 + r * r).sqrt()
    }

    fn pair_density(&self, r: f64) -> f64 {
        0.25 * self.density(0.5 * r, 0.0)
    }

    fn pair_within(&self, r: &[f64]) -> Vec<f64> {
        r.iter().map(|r| -(-0.5 * (0.25 * r * r).ln_1p()).exp_m1()).collect()
    }
}
