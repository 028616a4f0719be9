//! The log Gaussian Cox process (Møller and others, 1998, Theorem 1).

use super::SecondOrder;
use crate::fields::Covariance;

pub struct Lgcp(pub Covariance);

impl SecondOrder for Lgcp {
    fn pair_correlation(&self, r: f64) -> f64 {
        self.0.at(r).exp()
    }

    fn scale(&self) -> f64 {
        self.0.scale
    }
}
