//! Correlations that are negative at some distances.

use super::Correlation;

pub struct Sinc;

impl Correlation for Sinc {
    fn at(&self, t: f64) -> f64 {
        if t > 0.0 { t.sin() / t } else { 1.0 }
    }

    /// This correlation oscillates for ever, so its transform is not found numerically.
    fn spectrum(&self, frequency: f64) -> f64 {
        if frequency > 1.0 {
            0.0
        } else {
            1.0 / (std::f64::consts::TAU * (1.0 - frequency * frequency).sqrt())
        }
    }
}

pub struct Bessel;

impl Correlation for Bessel {
    fn at(&self, t: f64) -> f64 {
        (-t * t).exp() * libm::j0(t)
    }
}
