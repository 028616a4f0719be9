//! The Matérn family, with distance scaled by the root of twice the smoothness.

use std::f64::consts::{PI, TAU};
use std::sync::OnceLock;

use super::Correlation;
use crate::numerics::bessel::scaled_k;

/// Tables of many distances interpolate the Bessel function by a Chebyshev polynomial on each half
/// of the octaves from 2^-8 to 2^7. The error is under 1e-10, at a thirtieth of the cost.
const LOWEST: f64 = 1.0 / 256.0;
const PANELS: usize = 30;
const TERMS: usize = 11;

pub struct Matern {
    smoothness: f64,
    panels: [OnceLock<[f64; TERMS]>; PANELS],
}

/// The leading bits of a number, which count half-octaves.
fn half_octave(x: f64) -> u64 {
    x.to_bits() >> 51
}

impl Matern {
    pub fn new(smoothness: f64) -> Self {
        Self { smoothness, panels: [const { OnceLock::new() }; PANELS] }
    }

    /// The interpolating polynomial on a panel, in powers of a variable that runs from -1 to 1.
    fn polynomial(&self, panel: u64) -> [f64; TERMS] {
        let [low, high] = [panel, panel + 1].map(|bits| f64::from_bits(bits << 51));
        let angle = |k: usize| PI * (k as f64 + 0.5) / TERMS as f64;
        let values: [f64; TERMS] = std::array::from_fn(|k| {
            scaled_k(self.smoothness, 0.5 * (low + high + (high - low) * angle(k).cos()))
        });
        let (mut powers, mut before, mut chebyshev) = ([0.0; TERMS], [0.0; TERMS], [0.0; TERMS]);
        chebyshev[0] = 1.0;
        for degree in 0..TERMS {
            let factor = if degree == 0 { 1.0 } else { 2.0 };
            let sum: f64 = (0..TERMS).map(|k| values[k] * (degree as f64 * angle(k)).cos()).sum();
            (0..TERMS).for_each(|k| powers[k] += factor * sum / TERMS as f64 * chebyshev[k]);
            let raised = |k: usize| if k == 0 { 0.0 } else { factor * chebyshev[k - 1] };
            (before, chebyshev) = (chebyshev, std::array::from_fn(|k| raised(k) - before[k]));
        }
        powers
    }

    #[inline]
    fn interpolate(&self, x: f64) -> f64 {
        let number = half_octave(x).wrapping_sub(half_octave(LOWEST));
        let Some(panel) = self.panels.get(number as usize) else {
            return scaled_k(self.smoothness, x);
        };
        let powers = panel.get_or_init(|| self.polynomial(half_octave(x)));
        let u = (x.to_bits() & ((1 << 51) - 1)) as i64 as f64 / (1u64 << 50) as f64 - 1.0;
        let pair = |k: usize| powers[k] + u * powers[k + 1];
        let square = u * u;
        [8, 6, 4, 2, 0].into_iter().fold(powers[10], |sum, k| sum * square + pair(k))
    }
}

impl Correlation for Matern {
    fn at(&self, t: f64) -> f64 {
        scaled_k(self.smoothness, (2.0 * self.smoothness).sqrt() * t)
    }

    fn at_each(&self, distances: &[f64], scale: f64, values: &mut [f64]) {
        let rate = (2.0 * self.smoothness).sqrt() / scale;
        for (value, distance) in values.iter_mut().zip(distances) {
            *value = self.interpolate(rate * distance);
        }
    }

    fn spectrum(&self, frequency: f64) -> f64 {
        (1.0 + frequency * frequency / (2.0 * self.smoothness)).powf(-self.smoothness - 1.0) / TAU
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tables_match_the_bessel_function() {
        let distances: Vec<f64> = (0..3000).map(|k| 1e-4 * 1.005f64.powi(k)).collect();
        for smoothness in [0.1, 0.5, 1.0, 2.7, 50.0] {
            let (matern, mut values) = (Matern::new(smoothness), distances.clone());
            matern.at_each(&distances, 1.0, &mut values);
            for (&t, value) in distances.iter().zip(values) {
                assert!((value - matern.at(t)).abs() < 1e-10, "{smoothness} {t}");
            }
        }
    }
}
