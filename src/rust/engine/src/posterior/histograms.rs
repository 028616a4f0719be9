//! A small histogram for each cell, which gives quantiles of any number of draws in fixed memory.
//!
//! A cell's bins have the smallest power of two as their width for which [`BINS`] of them span its
//! draws, and their edges are multiples of that width. So they need no pilot run, they widen
//! without loss as draws arrive, and histograms from different chains merge exactly and in any
//! order.

use crate::vectorised;

pub const BINS: usize = 64;

/// Bins per unit before a cell has any spread.
const FINEST: f64 = (1u64 << 30) as f64;

#[derive(Debug, Clone)]
pub struct Histograms {
    /// Bin number b of a cell is stored at b modulo [`BINS`].
    pub counts: Vec<u32>,
    pub lowest: Vec<f64>,
    pub highest: Vec<f64>,
    bins_per_unit: Vec<f64>,
}

#[inline(always)]
fn bin(value: f64, bins_per_unit: f64) -> i64 {
    (value * bins_per_unit).floor() as i64
}

#[inline(always)]
fn slot(bin: i64) -> usize {
    bin.rem_euclid(BINS as i64) as usize
}

/// The finest resolution, up to `finest`, at which the bins span the range.
fn resolution(lowest: f64, highest: f64, mut finest: f64) -> f64 {
    while highest >= lowest
        && bin(highest, finest).saturating_sub(bin(lowest, finest)) >= BINS as i64
    {
        finest *= 0.5;
    }
    finest
}

impl Histograms {
    pub fn new(cells: usize) -> Self {
        Self::from_parts(
            vec![0; cells * BINS],
            vec![f64::INFINITY; cells],
            vec![f64::NEG_INFINITY; cells],
        )
    }

    pub fn from_parts(counts: Vec<u32>, lowest: Vec<f64>, highest: Vec<f64>) -> Self {
        let bins_per_unit = lowest
            .iter()
            .zip(&highest)
            .map(|(&low, &high)| resolution(low, high, FINEST))
            .collect();
        Self { counts, lowest, highest, bins_per_unit }
    }

    /// The numbers and counts of a cell's bins, in order.
    fn bins(&self, cell: usize) -> impl Iterator<Item = (i64, u32)> + '_ {
        let [first, last] = [self.lowest[cell], self.highest[cell]]
            .map(|value| bin(value, self.bins_per_unit[cell]));
        (first..=last).map(move |bin| (bin, self.counts[cell * BINS + slot(bin)]))
    }

    /// Adds a cell's counts to `target`, whose bins are as wide or wider.
    fn pour(&self, cell: usize, bins_per_unit: f64, target: &mut [u32]) {
        let doublings = ((self.bins_per_unit[cell] / bins_per_unit).log2().round() as u32).min(63);
        self.bins(cell).for_each(|(bin, count)| target[slot(bin >> doublings)] += count);
    }

    fn widen(&mut self, cell: usize, lowest: f64, highest: f64) {
        let (lowest, highest) = (lowest.min(self.lowest[cell]), highest.max(self.highest[cell]));
        let coarser = resolution(lowest, highest, self.bins_per_unit[cell]);
        if coarser != self.bins_per_unit[cell] {
            let mut counts = [0; BINS];
            self.pour(cell, coarser, &mut counts);
            self.counts[cell * BINS..][..BINS].copy_from_slice(&counts);
        }
        (self.lowest[cell], self.highest[cell], self.bins_per_unit[cell]) =
            (lowest, highest, coarser);
    }

    /// Adds one finite value for each cell.
    pub fn add(&mut self, values: &[f64]) {
        vectorised!(for (cell, &value) in values.iter().enumerate() {
            if value < self.lowest[cell] || value > self.highest[cell] {
                self.widen(cell, value, value);
            }
            self.counts[cell * BINS + slot(bin(value, self.bins_per_unit[cell]))] += 1;
        });
    }

    pub fn merge(&mut self, other: &Self) {
        for cell in 0..self.lowest.len() {
            self.widen(cell, other.lowest[cell], other.highest[cell]);
            other.pour(cell, self.bins_per_unit[cell], &mut self.counts[cell * BINS..][..BINS]);
        }
    }

    /// The ends of each of a cell's bins, and the share of the draws in it.
    fn shares(&self, cell: usize) -> impl Iterator<Item = (f64, f64, f64)> + '_ {
        let total: f64 =
            self.counts[cell * BINS..][..BINS].iter().map(|&count| f64::from(count)).sum();
        let edge = move |bin: i64| {
            (bin as f64 / self.bins_per_unit[cell]).clamp(self.lowest[cell], self.highest[cell])
        };
        self.bins(cell)
            .map(move |(bin, count)| (edge(bin), edge(bin + 1), f64::from(count) / total))
    }

    pub fn quantile(&self, cell: usize, probability: f64) -> f64 {
        let mut left = probability;
        for (low, high, share) in self.shares(cell) {
            if share > 0.0 && left <= share {
                return low + (high - low) * left / share;
            }
            left -= share;
        }
        self.highest[cell]
    }

    /// The share of a cell's draws that are above `level`.
    pub fn exceedance(&self, cell: usize, level: f64) -> f64 {
        if level < self.lowest[cell] {
            return 1.0;
        }
        let above = |(low, high, share): (f64, f64, f64)| match level {
            _ if level >= high => 0.0,
            _ if level <= low => share,
            _ => share * (high - level) / (high - low),
        };
        self.shares(cell).map(above).sum::<f64>().min(1.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::random::Stream;

    #[test]
    fn quantiles_are_within_a_bin_and_merging_is_exact() {
        let mut stream = Stream::new(14, 0);
        for (centre, spread) in [(0.0, 1.0), (-37.0, 1e-4), (5.0, 300.0)] {
            let mut draws: Vec<f64> =
                (0..3000).map(|_| centre + spread * stream.normal()).collect();
            let (mut all, mut first, mut second) =
                (Histograms::new(1), Histograms::new(1), Histograms::new(1));
            for (k, &draw) in draws.iter().enumerate() {
                all.add(&[draw]);
                if k < 7 { first.add(&[draw]) } else { second.add(&[draw]) }
            }
            first.merge(&second);
            assert_eq!((&first.counts, &first.bins_per_unit), (&all.counts, &all.bins_per_unit));
            let reopened = Histograms::from_parts(all.counts, all.lowest, all.highest);
            draws.sort_by(f64::total_cmp);
            for k in [75, 1500, 2925] {
                let probability = k as f64 / 3000.0;
                assert!(
                    (reopened.quantile(0, probability) - draws[k]).abs()
                        < (draws[2999] - draws[0]) / 31.0
                );
                assert!(
                    (reopened.exceedance(0, reopened.quantile(0, probability)) + probability - 1.0)
                        .abs()
                        < 1e-9
                );
            }
        }
    }
}
