//! Run-time SIMD dispatch, and elementary functions without branches so that loops over them
//! vectorise. Nothing here fuses a multiply with an add, so every processor gives the same bits.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_PI_2, LN_2, LOG2_E};

/// Compiles the block once for each instruction set, and runs the best that the processor has.
#[macro_export]
macro_rules! vectorised {
    ($body:expr) => {
        $crate::numerics::simd::dispatch(
            #[inline(always)]
            || $body,
        )
    };
}

/// The bound matters: a closure that could be called twice is reached through a shim that is not
/// inlined, and would silently stay on the baseline instruction set.
#[doc(hidden)]
#[inline(always)]
pub fn dispatch<T>(body: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(body)
}

/// The integer nearest to `x`, for `x` from -0.5 to 2^31. Unlike a cast, this vectorises.
#[inline(always)]
pub fn nearest(x: f64) -> u32 {
    (x + ROUNDER).to_bits() as u32
}

/// Adding 1.5 * 2^52 rounds to an integer, which then sits in the low bits.
const ROUNDER: f64 = 6_755_399_441_055_744.0;

/// The number of running sums that [`dot`] and [`sum`] keep, whatever the vector width.
const LANES: usize = 8;

#[inline(always)]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    let (blocks_a, blocks_b) = (a.chunks_exact(LANES), b.chunks_exact(LANES));
    let rest: f64 = blocks_a.remainder().iter().zip(blocks_b.remainder()).map(|(a, b)| a * b).sum();
    let mut lanes = [0.0; LANES];
    for (a, b) in blocks_a.zip(blocks_b) {
        for lane in 0..LANES {
            lanes[lane] += a[lane] * b[lane];
        }
    }
    lanes.iter().sum::<f64>() + rest
}

#[inline(always)]
pub fn sum(values: &[f64]) -> f64 {
    let blocks = values.chunks_exact(LANES);
    let rest: f64 = blocks.remainder().iter().sum();
    let mut lanes = [0.0; LANES];
    for block in blocks {
        for lane in 0..LANES {
            lanes[lane] += block[lane];
        }
    }
    lanes.iter().sum::<f64>() + rest
}

#[inline(always)]
pub fn minimum(values: &[f64]) -> f64 {
    let blocks = values.chunks_exact(LANES);
    let rest = blocks.remainder().iter().copied().fold(f64::INFINITY, min);
    let mut lanes = [rest; LANES];
    for block in blocks {
        for lane in 0..LANES {
            lanes[lane] = min(lanes[lane], block[lane]);
        }
    }
    lanes.into_iter().fold(rest, min)
}

/// `target += factor * values`.
#[inline(always)]
pub fn add_scaled(target: &mut [f64], factor: f64, values: &[f64]) {
    target.iter_mut().zip(values).for_each(|(target, value)| *target += factor * value);
}

/// The polynomial with coefficients `c`, lowest power first, as two interleaved Horner chains.
#[inline(always)]
fn polynomial(c: &[f64; 12], x: f64) -> f64 {
    let square = x * x;
    let (mut even, mut odd) = (c[10], c[11]);
    for k in (0..5).rev() {
        even = even * square + c[2 * k];
        odd = odd * square + c[2 * k + 1];
    }
    even + odd * x
}

/// `exp(x)` to a relative error under 1e-15. The argument is clamped to ±708.
#[inline(always)]
pub fn exp(x: f64) -> f64 {
    const LN2_HIGH: f64 = 0.693_145_751_953_125;
    const LN2_LOW: f64 = 1.428_606_820_309_417_3e-6;
    const TAYLOR: [f64; 12] = {
        let mut c = [1.0; 12];
        let mut k = 1;
        while k < 12 {
            c[k] = c[k - 1] / (k + 1) as f64;
            k += 1;
        }
        c
    };
    let x = x.clamp(-708.0, 708.0);
    let shifted = x * LOG2_E + ROUNDER;
    let power = shifted - ROUNDER;
    let rest = x - power * LN2_HIGH - power * LN2_LOW;
    (1.0 + rest * polynomial(&TAYLOR, rest))
        * f64::from_bits(shifted.to_bits().wrapping_add(1023) << 52)
}

/// `ln(x)` for a positive normal `x`, to a relative error under 1e-15.
#[inline(always)]
pub fn ln(x: f64) -> f64 {
    const ARTANH: [f64; 12] = {
        let mut c = [0.0; 12];
        let mut k = 0;
        while k < 12 {
            c[k] = 2.0 / (2 * k + 1) as f64;
            k += 1;
        }
        c
    };
    // Split off the power of two that leaves a number within a factor root two of one.
    let biased = x.to_bits().wrapping_add(1f64.to_bits() - FRAC_1_SQRT_2.to_bits()) >> 52;
    let rest = f64::from_bits(x.to_bits().wrapping_sub(biased << 52).wrapping_add(1f64.to_bits()));
    let power = f64::from_bits(ROUNDER.to_bits() + biased) - (ROUNDER + 1023.0);
    let ratio = (rest - 1.0) / (rest + 1.0);
    power * LN_2 + ratio * polynomial(&ARTANH, ratio * ratio)
}

/// The sine and cosine of an angle within a right angle of zero, to an absolute error under 1e-15.
#[inline(always)]
pub fn sin_cos(x: f64) -> (f64, f64) {
    const fn taylor(first_power: usize) -> [f64; 12] {
        let mut c = [1.0; 12];
        let mut k = 1;
        while k < 12 {
            c[k] = -c[k - 1] / ((2 * k + first_power) * (2 * k + first_power - 1)) as f64;
            k += 1;
        }
        c
    }
    (x * polynomial(&const { taylor(1) }, x * x), polynomial(&const { taylor(0) }, x * x))
}

/// `acos(x)` for `x` in [0, 1], to an absolute error under 1e-15.
#[inline(always)]
pub fn acos(x: f64) -> f64 {
    // Chebyshev fit of (asin(s) / s - 1) / s^2 as a polynomial in s^2, for s up to one half.
    const ARCSINE: [f64; 12] = [
        0.1666666666666665,
        0.07500000000020764,
        0.044642857103423646,
        0.03038194736709848,
        0.02237204763174451,
        0.017355259955786323,
        0.013929652902326633,
        0.011875494382636922,
        0.0078029494773533175,
        0.01603551434914882,
        -0.010749050339697808,
        0.028169218060881414,
    ];
    let large = x > 0.5;
    let square = if large { 0.5 * (1.0 - x) } else { x * x };
    let sine = if large { square.sqrt() } else { x };
    let arcsine = sine + sine * square * polynomial(&ARCSINE, square);
    if large { 2.0 * arcsine } else { FRAC_PI_2 - arcsine }
}

/// The smaller of two numbers, as one instruction: unlike `f64::min` it does not look for NaN.
#[inline(always)]
pub fn min(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

/// The larger of two numbers; see [`min`].
#[inline(always)]
pub fn max(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::random::Stream;

    #[test]
    fn elementary_functions_match_the_standard_library() {
        let mut stream = Stream::new(1, 0);
        for _ in 0..100_000 {
            let (x, u) = (stream.between(-700.0, 700.0), stream.uniform());
            assert!((exp(x) / x.exp() - 1.0).abs() < 1e-15, "exp({x})");
            assert!((acos(u) - u.acos()).abs() < 1e-15, "acos({u})");
            assert!([u, x.exp()].iter().all(|&y| (ln(y) / y.ln() - 1.0).abs() < 1e-15), "ln");
            let ((sin, cos), angle) = (sin_cos(x / 446.0), x / 446.0);
            assert!((sin - angle.sin()).abs() < 1e-15 && (cos - angle.cos()).abs() < 1e-15);
        }
        assert_eq!((exp(0.0), acos(1.0)), (1.0, 0.0));
        assert!(exp(f64::NAN).is_nan());
    }

    #[test]
    fn sums_cover_every_length() {
        for n in 0..30 {
            let values: Vec<f64> = (1..=n).map(f64::from).collect();
            assert_eq!(sum(&values), f64::from(n * (n + 1) / 2));
            assert_eq!(dot(&values, &values), f64::from(n * (n + 1) * (2 * n + 1) / 6));
        }
    }
}
