//! Correlations that are negative at some distances.

use super::Correlation;

pub struct Sinc;

impl Correlation for Sinc {
    fn at(&self, t: f64) -> f64 {
        if t > 0.0 { t.sin() / t } else { 1.0 }
    }
}

pub struct Bessel;

impl Correlation for Bessel {
    fn at(&self, t: f64) -> f64 {
        (-t * t).exp() * libm::j0(t)
    }
}
