//! The Poisson process.

use super::SecondOrder;

pub struct Poisson;

impl SecondOrder for Poisson {
    fn pair_correlation(&self, _: f64) -> f64 {
        1.0
    }

    fn scale(&self) -> f64 {
        f64::INFINITY
    }
}
