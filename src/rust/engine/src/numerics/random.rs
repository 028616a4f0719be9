//! Reproducible random streams.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, Poisson, StandardNormal};

use crate::{Result, invalid};

/// The most points that one pattern, or all the patterns of one call, may be expected to have.
pub const MAX_POINTS: f64 = 1e8;

/// One of the independent streams of a seed. Each replicate or chain has its own, so results do
/// not depend on which thread or machine runs it.
#[derive(Debug, Clone)]
pub struct Stream(ChaCha8Rng);

impl Stream {
    pub fn new(seed: u64, index: u64) -> Self {
        let mut generator = ChaCha8Rng::seed_from_u64(seed);
        generator.set_stream(index);
        Self(generator)
    }

    /// Uniform on [0, 1).
    #[inline]
    pub fn uniform(&mut self) -> f64 {
        self.0.random()
    }

    #[inline]
    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.uniform()
    }

    #[inline]
    pub fn normal(&mut self) -> f64 {
        self.sample(&StandardNormal)
    }

    pub fn fill_normal(&mut self, values: &mut [f64]) {
        values.iter_mut().for_each(|value| *value = self.normal());
    }

    #[inline]
    pub fn sample<T>(&mut self, distribution: &impl Distribution<T>) -> T {
        distribution.sample(&mut self.0)
    }

    /// True with probability `min(1, exp(log_ratio))`, and never for NaN.
    #[inline]
    pub fn accepts(&mut self, log_ratio: f64) -> bool {
        self.uniform().ln() < log_ratio
    }

    /// A Poisson number of points, refused before anything is allocated if it is too large.
    pub fn count(&mut self, mean: f64) -> Result<usize> {
        if mean.is_nan() || mean > MAX_POINTS {
            return Err(invalid!(
                "A simulated pattern would have about {mean:.2e} points, and the limit is \
                 {MAX_POINTS:.0e}. Lower the intensity or its variance, or shrink the window."
            ));
        }
        Ok(Poisson::new(mean).map_or(0, |poisson| self.sample(&poisson) as usize))
    }

    /// An index drawn with the probabilities whose running sums are `cumulative`.
    #[inline]
    pub fn pick(&mut self, cumulative: &[f64]) -> usize {
        let last = cumulative.len() - 1;
        if last == 0 {
            return 0;
        }
        let target = self.uniform() * cumulative[last];
        cumulative[..last].partition_point(|&sum| sum <= target)
    }
}

/// Replaces each value by the sum up to it, and returns the total.
pub fn accumulate(values: &mut [f64]) -> f64 {
    values.iter_mut().fold(0.0, |sum, value| {
        *value += sum;
        *value
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn streams_repeat_and_differ() {
        assert_eq!(Stream::new(1, 2).uniform(), Stream::new(1, 2).uniform());
        assert_ne!(Stream::new(1, 2).uniform(), Stream::new(1, 3).uniform());
    }

    #[test]
    fn pick_follows_the_weights_and_skips_zeros() {
        let mut cumulative = [0.0, 1.0, 0.0, 3.0, 0.0];
        accumulate(&mut cumulative);
        let (mut stream, mut counts) = (Stream::new(1, 0), [0.0f64; 5]);
        (0..40_000).for_each(|_| counts[stream.pick(&cumulative)] += 1.0);
        assert_eq!([counts[0], counts[2], counts[4]], [0.0; 3]);
        assert!((counts[1] - 10_000.0).abs() < 4.0 * 7500f64.sqrt());
    }

    #[test]
    fn counts_are_zero_at_zero_and_refused_when_huge() {
        assert_eq!(Stream::new(1, 0).count(0.0), Ok(0));
        assert!(Stream::new(1, 0).count(1e12).is_err());
    }
}
