//! The Matérn family, with distance scaled by the root of twice the smoothness.

use std::f64::consts::LN_2;

use super::Correlation;

pub struct Matern {
    smoothness: f64,
    log_constant: f64,
}

impl Matern {
    pub fn new(smoothness: f64) -> Self {
        Self { smoothness, log_constant: (1.0 - smoothness) * LN_2 - libm::lgamma(smoothness) }
    }
}

impl Correlation for Matern {
    fn at(&self, t: f64) -> f64 {
        let x = (2.0 * self.smoothness).sqrt() * t;
        let log_factor = self.log_constant + self.smoothness * x.ln();
        // The Bessel function overflows at one end and underflows at the other.
        if x < 1e-100 || log_factor < -600.0 {
            1.0
        } else if log_factor - x < -60.0 && x > self.smoothness {
            0.0
        } else {
            (log_factor.exp() * puruspe::Inu_Knu(self.smoothness, x).1).min(1.0)
        }
    }
}
