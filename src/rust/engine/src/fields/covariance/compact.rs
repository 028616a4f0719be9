//! Correlations that are zero beyond the scale.

use std::f64::consts::FRAC_2_PI;

use super::Correlation;

/// The volume shared by two balls of unit diameter.
pub struct Spherical;

impl Correlation for Spherical {
    fn at(&self, t: f64) -> f64 {
        if t < 1.0 { 1.0 - t * (1.5 - 0.5 * t * t) } else { 0.0 }
    }
}

/// The area shared by two discs of unit diameter.
pub struct Circular;

impl Correlation for Circular {
    fn at(&self, t: f64) -> f64 {
        if t < 1.0 { FRAC_2_PI * (t.acos() - t * (1.0 - t * t).sqrt()) } else { 0.0 }
    }
}
