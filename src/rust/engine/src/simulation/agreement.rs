//! Whether Markov chains from two dispersed starts have met, by the split-chain comparison of
//! Gelman and Rubin (1992).

use crate::numerics::simd::sum;

/// The values of a statistic that each chain gives to a comparison.
pub const RECORDS: usize = 16;

/// One statistic in two equal groups of chains.
#[derive(Debug, Clone, Copy)]
pub struct Agreement {
    pub name: &'static str,
    /// The mean of each group.
    pub means: [f64; 2],
    /// The variances within the halves of the chains, and between their means.
    within: f64,
    between: f64,
    /// The standard error of the difference between the groups.
    error: f64,
}

fn mean(values: &[f64]) -> f64 {
    sum(values) / values.len() as f64
}

pub(super) fn variance(values: &[f64]) -> f64 {
    let centre = mean(values);
    values.iter().map(|value| (value - centre).powi(2)).sum::<f64>() / (values.len() - 1) as f64
}

impl Agreement {
    /// `values` has the records of each chain in turn, and the first half of the chains are a group.
    pub fn new(name: &'static str, values: &[f64]) -> Self {
        let halves = || values.chunks(RECORDS / 2);
        let centres: Vec<f64> = halves().map(mean).collect();
        let (first, second) = centres.split_at(centres.len() / 2);
        // The floor keeps a constant statistic from being judged by its rounding errors.
        let within = mean(&halves().map(variance).collect::<Vec<_>>())
            + 1e-16 * (1.0 + mean(values).powi(2));
        // A few chains estimate their spread badly, so it is at least that of four independent records.
        let spread = (0.5 * (variance(first) + variance(second))).max(0.25 * within);
        Self {
            name,
            means: [mean(first), mean(second)],
            within,
            between: variance(&centres),
            error: (2.0 * spread / first.len() as f64).sqrt(),
        }
    }

    /// One for each name. `records` has the statistics of one record together.
    pub fn of_each<const N: usize>(names: [&'static str; N], records: &[[f64; N]]) -> [Self; N] {
        std::array::from_fn(|k| {
            Self::new(names[k], &records.iter().map(|record| record[k]).collect::<Vec<_>>())
        })
    }

    fn gap(&self) -> f64 {
        (self.means[0] - self.means[1]).abs()
    }

    /// The square of R-hat, less one. It is about 1 if half a chain lasts 2.5 relaxation times.
    pub fn excess(&self) -> f64 {
        self.between / self.within
    }

    /// Whether the chains mix, and the groups are as close as their noise allows.
    pub fn is_met(&self) -> bool {
        self.excess() <= 1.0 && self.gap() <= 0.1 * self.within.sqrt() + 2.5 * self.error
    }

    /// Whether the chains plainly remember their starts. This is more than not having met.
    pub fn is_broken(&self) -> bool {
        self.excess() > 4.0 || self.gap() > 0.5 * self.within.sqrt() + 3.0 * self.error
    }

    /// The first that `fails`, preferring one whose groups differ in their means.
    pub fn first_that(all: &[Self], fails: impl Fn(&Self) -> bool) -> Option<Self> {
        let failures = || all.iter().copied().filter(&fails);
        failures().find(|one| one.gap() > 2.0 * one.error).or(failures().next())
    }
}

impl std::fmt::Display for Agreement {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let digits = (1.0 - self.gap().max(1e-6).log10().floor()).max(0.0) as usize;
        write!(
            out,
            "chains from opposite starts give a mean {} of {:.digits$} and {:.digits$}, and an R-hat of {:.1}",
            self.name,
            self.means[0],
            self.means[1],
            (1.0 + self.excess()).sqrt().min(999.0)
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::random::Stream;

    /// Sixteen autoregressions of unit variance, half of them about `shift`.
    fn compared(correlation: f64, shift: f64, stream: &mut Stream) -> Agreement {
        let mut values = Vec::new();
        for chain in 0..16 {
            let mut value = stream.normal();
            for _ in 0..RECORDS {
                value = correlation * value
                    + (1.0 - correlation * correlation).sqrt() * stream.normal();
                values.push(value + if chain < 8 { shift } else { 0.0 });
            }
        }
        Agreement::new("value", &values)
    }

    #[test]
    fn mixing_chains_meet_and_slow_or_shifted_ones_do_not() {
        let stream = &mut Stream::new(1, 0);
        let mixing: Vec<_> = (0..200).map(|_| compared(0.3, 0.0, stream)).collect();
        assert!(mixing.iter().filter(|one| one.is_met()).count() > 190);
        assert!(!mixing.iter().any(Agreement::is_broken));
        assert!((0..200).all(|_| compared(0.99, 0.0, stream).is_broken()));
        assert!((0..200).all(|_| compared(0.3, 2.0, stream).is_broken()));
        assert!(Agreement::new("constant", &[0.1; 2 * RECORDS]).is_met());
    }
}
