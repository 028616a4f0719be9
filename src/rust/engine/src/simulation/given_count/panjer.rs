//! The terms of a compound Poisson sum given its value, by the recursion of Panjer (1981):
//! n p_n = Σ k λ_k p_(n-k). Its terms are the chances that a given point's cluster has size k.

use crate::numerics::random::Stream;
use crate::{Control, Result};

/// Sizes are left out once their tilted rates have fallen by this much, on the log scale.
const NEGLIGIBLE: f64 = 50.0;

/// The log of the sum of the exponentials.
pub fn log_sum(logs: impl Iterator<Item = f64> + Clone) -> f64 {
    let top = logs.clone().fold(f64::NEG_INFINITY, f64::max);
    let near = logs.map(|log| log - top).filter(|&gap| gap > -40.0);
    top + near.map(f64::exp).sum::<f64>().ln()
}

pub struct Sizes {
    /// The logs of k λ_k from k = 1, and of p_n / p_0 from n = 0.
    rates: Vec<f64>,
    chances: Vec<f64>,
}

/// Whether the last sizes are negligible once the rates are tilted by θ^k to have the mean `count`.
/// The tilt does not change the law given the count.
fn is_complete(rates: &[f64], count: usize) -> bool {
    let tilted = |tilt: f64| rates.iter().zip(1..).map(move |(rate, k)| rate + tilt * f64::from(k));
    let (mut low, mut high) = (-1e3, 1e3);
    for _ in 0..60 {
        let middle = 0.5 * (low + high);
        if log_sum(tilted(middle)) > (count as f64).ln() { high = middle } else { low = middle }
    }
    log_sum(tilted(low).skip(rates.len() - 2)) < -NEGLIGIBLE
}

impl Sizes {
    /// `rates(largest)` gives the logs of k λ_k up to that size. Its last answer is the one used.
    pub fn new(
        count: usize,
        control: &Control,
        mut rates: impl FnMut(usize) -> Result<Vec<f64>>,
    ) -> Result<Self> {
        let mut known = rates(count.min(64))?;
        while known.len() < count && !is_complete(&known, count) {
            known = rates(count.min(2 * known.len()))?;
        }
        let mut chances = vec![0.0];
        for n in 1..=count {
            let terms = known.iter().zip(chances.iter().rev()).map(|(rate, rest)| rate + rest);
            chances.push(log_sum(terms) - (n as f64).ln());
            control.check()?;
        }
        Ok(Self { rates: known, chances })
    }

    pub fn largest(&self) -> usize {
        self.rates.len()
    }

    pub fn is_possible(&self) -> bool {
        self.chances[self.chances.len() - 1].is_finite()
    }

    /// The log of the share of the points in clusters of this size, for each unit of k λ_k.
    pub fn log_relevance(&self, size: usize) -> f64 {
        let count = self.chances.len() - 1;
        self.chances[count - size] - self.chances[count] - (count as f64).ln()
    }

    pub fn draw(&self, stream: &mut Stream, control: &Control) -> Result<Vec<usize>> {
        let (mut left, mut sizes) = (self.chances.len() - 1, Vec::new());
        while left > 0 {
            let (whole, mut pick) = (self.chances[left] + (left as f64).ln(), stream.uniform());
            let size = (1..=left.min(self.largest())).find(|&size| {
                pick -= (self.rates[size - 1] + self.chances[left - size] - whole).exp();
                pick < 0.0
            });
            left -= size.unwrap_or(0);
            sizes.extend(size);
            control.check()?;
        }
        Ok(sizes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// With λ_k = θ x^k / k the sizes are those of Ewens's sampling formula, whatever x is.
    #[test]
    fn logarithmic_sizes_give_the_number_of_tables_in_a_chinese_restaurant() {
        let (control, stream) = (&Control::default(), &mut Stream::new(1, 0));
        for (theta, count) in [(2.0f64, 150), (3000.0, 2000)] {
            let rates = |largest| Ok((1..=largest).map(|k| theta.ln() - 9.0 * k as f64).collect());
            let sizes = Sizes::new(count, control, rates).unwrap();
            let draws: Vec<_> = (0..4000).map(|_| sizes.draw(stream, control).unwrap()).collect();
            assert!(draws.iter().all(|draw| draw.iter().sum::<usize>() == count));
            let opens = (0..count).map(|seated| theta / (theta + seated as f64));
            let (mean, variance) =
                opens.fold((0.0, 0.0), |sums, p| (sums.0 + p, sums.1 + p * (1.0 - p)));
            let found = draws.iter().map(Vec::len).sum::<usize>() as f64 / 4e3;
            assert!((found - mean).abs() < 4.0 * (variance / 4e3).sqrt());
        }
    }
}
