//! Non-linear least squares within bounds, by the Levenberg-Marquardt method.

use super::dense::Matrix;
use super::minimise::Minimum;
use super::simd::dot;
use crate::{Control, Result};

const MAX_ITERATIONS: usize = 300;
/// The step of the finite differences. Coordinates should be of about unit size.
const STEP: f64 = 1e-6;

/// Descends from `start` on the sum of the squared `residuals`, within each coordinate's `bounds`.
pub fn least_squares(
    residuals: &dyn Fn(&[f64]) -> Result<Vec<f64>>,
    start: Vec<f64>,
    bounds: &[(f64, f64)],
    control: &Control,
) -> Result<Minimum> {
    let (mut at, mut damping, size) = (start, 1e-2, bounds.len());
    let mut gaps = residuals(&at)?;
    for _ in 0..MAX_ITERATIONS {
        let (value, mut slopes) = (dot(&gaps, &gaps), Matrix::new(gaps.len(), Vec::new()));
        let mut descent = vec![0.0; size];
        for (k, &(lower, upper)) in bounds.iter().enumerate() {
            let mut moved = at.clone();
            moved[k] -= STEP;
            let mut slope: Vec<f64> =
                residuals(&moved)?.iter().zip(&gaps).map(|(a, b)| (b - a) / STEP).collect();
            descent[k] = -dot(&slope, &gaps);
            // A coordinate that is pressed against its bound stays there.
            if at[k] <= lower && descent[k] < 0.0 || at[k] >= upper && descent[k] > 0.0 {
                (slope, descent[k]) = (vec![0.0; gaps.len()], 0.0);
            }
            slopes.push_column(&slope);
            control.check()?;
        }
        let gram = slopes.transpose_times(&slopes);
        let stiffest = (0..size).map(|k| gram.at(k, k)).fold(f64::MIN_POSITIVE, f64::max);
        let mut gain = 0.0;
        while gain == 0.0 && damping < 1e8 {
            let added = |i: usize, j: usize| if i == j { damping * stiffest } else { 0.0 };
            let step =
                Matrix::from_fn(size, size, |i, j| gram.at(i, j) + added(i, j)).solve(&descent);
            let moves = at.iter().zip(step.unwrap_or_else(|| vec![0.0; size])).zip(bounds);
            let trial: Vec<f64> =
                moves.map(|((at, step), b)| (at + step).clamp(b.0, b.1)).collect();
            let next = residuals(&trial)?;
            if dot(&next, &next) < value {
                (gain, at, gaps) = (value - dot(&next, &next), trial, next);
                damping = (damping / 5.0).max(1e-12);
            } else {
                damping *= 4.0;
            }
        }
        if gain <= 1e-8 * value {
            return Ok(Minimum { at, value: value - gain, converged: true });
        }
    }
    Ok(Minimum { at, value: dot(&gaps, &gaps), converged: false })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_follows_a_curved_valley_and_stops_at_a_bound() {
        let valley = |p: &[f64]| Ok(vec![10.0 * (p[1] - p[0] * p[0]), 1.0 - p[0]]);
        for (most, wanted) in [(5.0, 1.0), (0.5, 0.5)] {
            let bounds = [(-5.0, most), (-5.0, 5.0)];
            let found =
                least_squares(&valley, vec![-1.2, 1.0], &bounds, &Control::default()).unwrap();
            assert!(found.converged);
            assert!((found.at[0] - wanted).abs() + (found.at[1] - wanted * wanted).abs() < 1e-4);
        }
    }
}
