//! Bessel functions in the forms that covariances and kernels need.

use std::f64::consts::{LN_2, PI, TAU};

use super::quadrature::adaptive;

/// x^order K(order, x), scaled to be one at zero: the Matérn correlation.
pub fn scaled_k(order: f64, x: f64) -> f64 {
    let log_factor = (1.0 - order) * LN_2 - libm::lgamma(order) + order * x.ln();
    // The Bessel function overflows at one end and underflows at the other.
    if x < 1e-100 || log_factor < -600.0 {
        1.0
    } else if log_factor - x < -60.0 && x > order {
        0.0
    } else {
        (log_factor.exp() * puruspe::Inu_Knu(order, x).1).min(1.0)
    }
}

/// The integral of J0(a t) f(a) a over positive a, divided by 2 pi, for an `f` whose features are
/// about `scale` wide. It is infinite at zero frequency if `f` falls too slowly.
pub fn hankel(f: &impl Fn(f64) -> f64, frequency: f64, scale: f64) -> f64 {
    const AVERAGED: usize = 24;
    let integrand = |a: f64| libm::j0(a * frequency) * f(a) * a;
    let (mut from, mut total) = (0.0, 0.0);
    let mut integrate_to = |to: f64| {
        while from < to {
            let end = to.min((2.0 * from).max(scale));
            total += adaptive(&integrand, from, end, 1e-14 * scale * scale);
            from = end;
        }
        total
    };
    if frequency * scale < 1e-30 {
        let (near, far) = (integrate_to(1e30 * scale), integrate_to(1e40 * scale));
        return if (far - near).abs() <= 1e-6 * near.abs() { far / TAU } else { f64::INFINITY };
    }
    // The integrals up to the zeros of J0 alternate about the limit. Past the features of `f`,
    // averaging neighbours again and again converges on it however slowly `f` falls.
    let first = (8.0 * scale * frequency / PI).clamp(16.0, 1e5) as usize;
    let mut sums: Vec<f64> = (0..first + AVERAGED)
        .map(|k| integrate_to((k as f64 + 0.75) * PI / frequency))
        .skip(first)
        .collect();
    while sums.len() > 1 {
        sums = sums.windows(2).map(|pair| 0.5 * (pair[0] + pair[1])).collect();
    }
    sums[0] / TAU
}
