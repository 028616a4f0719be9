//! Poisson counts whose log means have normal white noise, which is integrated out cell by cell. That
//! gives the Poisson-lognormal distribution (Bulmer, 1974).
//!
//! A count n with log mean η + e, where e has variance t², has the likelihood E exp(n e - exp(η + e))
//! besides its factor exp(n η). The integrand peaks where the mean is λ = ω / t², and ω solves
//! ω + log ω = η + log t² + n t². The rest is the factor E exp(-λ (exp(e) - 1 - e)), whose log c
//! depends on ω alone, and is tabulated in y = log ω.

use std::f64::consts::TAU;

use crate::numerics::random::Stream;
use crate::numerics::simd::{exp, ln, max, min, sum};
use crate::vectorised;

/// The table's spacing in y. With two derivatives at each node, c is right to 1e-6.
const SPACING: f64 = 0.5;
/// The end of the table, which no count in a pattern reaches.
const LAST: f64 = 23.0;
/// What is under exp(-DEPTH) is left out of the quadrature and the table.
const DEPTH: f64 = 25.0;

pub struct Nugget {
    pub variance: f64,
    /// The start of the table, and the coefficients of c in each of its panels. The first is zero.
    first: f64,
    panels: Vec<[f64; 6]>,
}

/// For each cell, the ω of its integrand's peak, and its log.
struct Peaks {
    omegas: Vec<f64>,
    logs: Vec<f64>,
}

/// exp(x) - 1 - x.
#[inline(always)]
fn excess(x: f64) -> f64 {
    let series = 0.5 + x * (1.0 / 6.0 + x * (1.0 / 24.0 + x * (1.0 / 120.0 + x / 720.0)));
    if x.abs() < 0.03 { x * x * series } else { exp(x) - 1.0 - x }
}

/// Wright's omega function of each x: Winitzki's (2003) approximation, and a step of Fritsch and others
/// (1973). Short loops let the processor overlap the cells.
fn omegas(x: &[f64]) -> Vec<f64> {
    let mut values = x.to_vec();
    vectorised!({
        values.iter_mut().for_each(|value| *value = exp(min(*value, 30.0)));
        for (value, &x) in values.iter_mut().zip(x) {
            *value = if x < -20.0 { *value } else { max(ln(1.0 + *value), x) };
        }
        values.iter_mut().for_each(|value| *value *= 1.0 - ln(1.0 + *value) / (2.0 + *value));
        for (guess, x) in values.iter_mut().zip(x) {
            let gap = x - *guess - ln(*guess);
            let q = 2.0 * (1.0 + *guess) * (1.0 + *guess + 2.0 / 3.0 * gap);
            *guess *= 1.0 + gap * (q - gap) / ((1.0 + *guess) * (q - 2.0 * gap));
        }
    });
    values
}

/// c and its first two derivatives, by the trapezoidal rule, which converges geometrically here.
fn node(y: f64, variance: f64) -> [f64; 3] {
    let mean = y.exp() / variance;
    let spread = (variance / (1.0 + y.exp())).sqrt();
    let right = (spread * (2.0 * DEPTH).sqrt()).min((2.0 * DEPTH / mean).ln().max(1.7));
    // To the left, excess(-a) is at least a² / (2 + a).
    let narrower = |a: f64, _| (DEPTH / (mean / (2.0 + a) + 0.5 / variance)).sqrt();
    let left = (0..3).fold((2.0 * DEPTH * variance).sqrt(), narrower);
    let step = (0.7 * spread).min(0.4);
    let mut sums = [[0.0; 8]; 3];
    vectorised!(for block in 0..((left + right) / (8.0 * step)).ceil() as usize {
        let start = 8.0 * step * block as f64 - left;
        for (lane, offset) in [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0].into_iter().enumerate() {
            let e = start + step * offset;
            let loss = mean * excess(e);
            let weight = exp(max(-loss - 0.5 * e * e / variance, -200.0));
            sums[0][lane] += weight;
            sums[1][lane] += weight * loss;
            sums[2][lane] += weight * loss * loss;
        }
    });
    let [total, first, second] = sums.map(|lanes| sum(&lanes));
    let slope = -first / total;
    [(total * step / (TAU * variance).sqrt()).ln(), slope, slope + second / total - slope * slope]
}

/// The quintic on the unit interval that has the values and derivatives of two nodes.
fn hermite(from: [f64; 3], to: [f64; 3]) -> [f64; 6] {
    let [a, b, c] = [from[0], SPACING * from[1], 0.5 * SPACING * SPACING * from[2]];
    let value = to[0] - a - b - c;
    let slope = SPACING * to[1] - b - 2.0 * c;
    let bend = 0.5 * SPACING * SPACING * to[2] - c;
    let cubic = 10.0 * value - 4.0 * slope + bend;
    [a, b, c, cubic, 7.0 * slope - 15.0 * value - 2.0 * bend, 6.0 * value - 3.0 * slope + bend]
}

impl Nugget {
    /// The table's length and its quadrature grow with the variance, so no more is taken out.
    pub const MOST: f64 = 16.0;

    /// There is none if the variance is lost in rounding.
    pub fn new(variance: f64) -> Option<Self> {
        (variance > 1e-12).then(|| {
            let first = ((variance.ln() - 0.5 * variance - DEPTH) / SPACING).floor() * SPACING;
            let count = ((LAST - first) / SPACING) as usize + 1;
            let nodes: Vec<_> =
                (1..=count).map(|k| node(first + k as f64 * SPACING, variance)).collect();
            let panels = nodes.windows(2).map(|ends| hermite(ends[0], ends[1]));
            Self { variance, first, panels: [[0.0; 6]].into_iter().chain(panels).collect() }
        })
    }

    fn peaks(&self, log_means: &[f64], counts: &[f64]) -> Peaks {
        let shift = self.variance.ln();
        let cells = log_means.iter().zip(counts);
        let mut logs: Vec<f64> = cells.map(|(log, n)| log + shift + n * self.variance).collect();
        let omegas = omegas(&logs);
        vectorised!(logs.iter_mut().zip(&omegas).for_each(|(log, omega)| *log = ln(*omega)));
        Peaks { omegas, logs }
    }

    /// The panel that holds y, and the place in it.
    #[inline(always)]
    fn panel(&self, y: f64) -> (&[f64; 6], f64) {
        let place = (min(max(y, self.first), LAST) - self.first) / SPACING;
        (&self.panels[place as u32 as usize], place - place.floor())
    }

    #[inline(always)]
    fn slope(&self, y: f64) -> f64 {
        let (c, u) = self.panel(y);
        (c[1] + u * (2.0 * c[2] + u * (3.0 * c[3] + u * (4.0 * c[4] + u * 5.0 * c[5])))) / SPACING
    }

    /// The log likelihood, without the terms n η. No log mean may be under -600.
    pub fn log_density(&self, log_means: &[f64], counts: &[f64]) -> f64 {
        let Peaks { omegas: mut terms, logs } = self.peaks(log_means, counts);
        let (shift, precision) = (self.variance.ln(), self.variance.recip());
        vectorised!({
            for ((term, y), (log_mean, count)) in
                terms.iter_mut().zip(&logs).zip(log_means.iter().zip(counts))
            {
                let e = y - shift - log_mean;
                *term = count * e - (*term + 0.5 * e * e) * precision;
            }
            for (term, &y) in terms.iter_mut().zip(&logs) {
                let (c, u) = self.panel(y);
                *term += c[0] + u * (c[1] + u * (c[2] + u * (c[3] + u * (c[4] + u * c[5]))));
            }
            sum(&terms)
        })
    }

    /// Each cell's mean exp(η + e), averaged over e given its count. The count less this is the score.
    pub fn expected(&self, log_means: &[f64], counts: &[f64]) -> Vec<f64> {
        let Peaks { mut omegas, mut logs } = self.peaks(log_means, counts);
        let precision = self.variance.recip();
        vectorised!({
            logs.iter_mut().for_each(|y| *y = self.slope(*y));
            for (omega, slope) in omegas.iter_mut().zip(&logs) {
                *omega = *omega * precision - slope / (1.0 + *omega);
            }
        });
        omegas
    }

    /// The slope of that in η. It is under 1 / t², however large the count.
    pub fn information(&self, log_means: &[f64], counts: &[f64]) -> Vec<f64> {
        let Peaks { omegas, logs } = self.peaks(log_means, counts);
        let of_cell = |(&omega, y): (&f64, f64)| {
            let (c, u) = self.panel(y);
            let bend = 2.0 * c[2] + u * (6.0 * c[3] + u * (12.0 * c[4] + u * 20.0 * c[5]));
            let share = 1.0 / (1.0 + omega);
            let through_c = share * (omega * share * self.slope(y) - bend / (SPACING * SPACING));
            share * max(omega / self.variance + through_c, 0.0)
        };
        omegas.iter().zip(logs).map(of_cell).collect()
    }

    /// Draws each cell's e given its count.
    pub fn draw(&self, log_means: &[f64], counts: &[f64], stream: &mut Stream) -> Vec<f64> {
        let Peaks { omegas, logs } = self.peaks(log_means, counts);
        let shift = self.variance.ln();
        let of_cell = |k: usize| logs[k] - shift - log_means[k] + self.offset(omegas[k], stream);
        (0..counts.len()).map(of_cell).collect()
    }

    /// A draw of e less its peak. Its density is log-concave, and so lies under a flat top between
    /// two tangents, from which it is drawn by rejection.
    fn offset(&self, omega: f64, stream: &mut Stream) -> f64 {
        let fall = |d: f64| (omega * excess(d) + 0.5 * d * d) / self.variance;
        let reach = (2.0 * self.variance / (1.0 + omega)).sqrt();
        let [(left, left_tail), (right, right_tail)] = [-reach, reach].map(|d| {
            let rise = omega * excess(d);
            let tail = self.variance / (rise + (1.0 + omega) * d);
            (d - (rise + 0.5 * d * d) / self.variance * tail, tail)
        });
        loop {
            let place = stream.between(left + left_tail, right + right_tail);
            let (d, envelope) = if (left..right).contains(&place) {
                (place, 0.0)
            } else {
                let depth = stream.exponential();
                (
                    if place < left {
                        left + depth * left_tail
                    } else {
                        right + depth * right_tail
                    },
                    depth,
                )
            };
            if d.is_nan() || stream.exponential() >= fall(d) - envelope {
                return d;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The log likelihood, and the mean and variance of exp(η + e) and the mean of e, by a plain sum.
    fn direct(log_mean: f64, count: f64, variance: f64) -> [f64; 4] {
        let nodes = || (-400_000..400_000).map(|k| f64::from(k) * 1e-4 * variance.sqrt());
        let log = |e: f64| count * e - (log_mean + e).exp() - 0.5 * e * e / variance;
        let top = nodes().map(log).fold(f64::MIN, f64::max);
        let total: f64 = nodes().map(|e| (log(e) - top).exp()).sum();
        let mean = |of: &dyn Fn(f64) -> f64| {
            nodes().map(|e| of(e) * (log(e) - top).exp()).sum::<f64>() / total
        };
        let expected = mean(&|e| (log_mean + e).exp());
        let spread = mean(&|e| ((log_mean + e).exp() - expected).powi(2));
        [top + (total * 1e-4 / TAU.sqrt()).ln(), expected, spread, mean(&|e| e)]
    }

    #[test]
    fn the_integral_and_its_derivatives_match_a_plain_sum() {
        let stream = &mut Stream::new(1, 0);
        for variance in [1e-10, 1e-4, 0.05, 0.7, 3.0, Nugget::MOST] {
            let nugget = Nugget::new(variance).unwrap();
            for (log_mean, count) in
                [(-300.0, 0.0), (-9.2, 0.0), (-3.1, 1.0), (0.4, 0.0), (1.3, 7.0), (9.0, 8000.0)]
            {
                let [log, expected, spread, shift] = direct(log_mean, count, variance);
                let case = format!("{variance} {log_mean} {count}");
                assert!((nugget.log_density(&[log_mean], &[count]) - log).abs() < 1e-6, "{case}");
                let found = nugget.expected(&[log_mean], &[count])[0];
                assert!((found - expected).abs() < 1e-5 + 1e-7 * expected, "{case}");
                let found = nugget.information(&[log_mean], &[count])[0];
                assert!((found - expected + spread).abs() < 1e-4 * (1.0 + found), "{case}");
                let draws = nugget.draw(&[log_mean; 40_000], &[count; 40_000], stream);
                let means: Vec<f64> = draws.iter().map(|e| (log_mean + e).exp()).collect();
                let squares = sum(&draws.iter().map(|e| (e - shift).powi(2)).collect::<Vec<_>>());
                assert!((sum(&draws) - 4e4 * shift).abs() < 4.0 * squares.sqrt(), "{case}");
                let error = (4e4 * spread).sqrt() + 1e-9;
                assert!((sum(&means) - 4e4 * expected).abs() < 4.0 * error, "{case}");
            }
        }
    }
}
