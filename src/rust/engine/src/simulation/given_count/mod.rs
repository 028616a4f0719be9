//! A cluster pattern given its count, drawn directly.
//!
//! The clusters with k points in the window are a Poisson process with some mean number λ_k, so the
//! count is compound Poisson. The sizes given the count follow from Panjer's recursion, and then the
//! clusters are independent given their sizes. By the Palm formula, k λ_k is the integral over the
//! points of the chance that a point has k - 1 siblings in the window. That depends on its centre
//! only through the expected number of siblings.

mod palm;
mod panjer;
mod retention;

use rand_distr::Gamma;

use super::clusters::{Brood, Centre, Clusters};
use crate::models::Weights;
use crate::numerics::random::Stream;
use crate::{Control, Result, invalid};
use palm::{Palm, Sample};
use panjer::{Sizes, log_sum};

/// The points that the integral starts with in each stratum, and the most that it takes.
const POINTS: (usize, usize) = (1 << 14, 1 << 18);
/// The relative error at which it stops, and that beyond which it warns.
const ERRORS: (f64, f64) = (0.01, 0.05);

/// The law of a point's number of siblings, which is Poisson or negative binomial.
#[derive(Clone, Copy)]
struct Siblings(Weights);

impl Siblings {
    /// The part of the log chance of `count` that does not depend on the mean.
    fn log_constant(self, count: f64) -> f64 {
        let rising = match self.0 {
            Weights::Equal => 0.0,
            Weights::Gamma { alpha } => {
                libm::lgamma(1.0 - alpha + count) - libm::lgamma(1.0 - alpha)
            }
        };
        rising - libm::lgamma(count + 1.0)
    }

    /// The rest of it, as a slope in the count and an intercept.
    fn line(self, mean: f64) -> (f64, f64) {
        let mean = mean.max(1e-300);
        match self.0 {
            Weights::Equal => (mean.ln(), -mean),
            Weights::Gamma { alpha } => {
                let shape = 1.0 - alpha;
                ((mean / (shape + mean)).ln(), -shape * (mean / shape).ln_1p())
            }
        }
    }

    fn log_kernel(self, count: f64, mean: f64) -> f64 {
        let (slope, intercept) = self.line(mean);
        slope * count + intercept
    }

    fn variance(self, mean: f64) -> f64 {
        match self.0 {
            Weights::Equal => mean,
            Weights::Gamma { alpha } => mean + mean * mean / (1.0 - alpha),
        }
    }
}

pub struct GivenCount {
    palm: Palm,
    sizes: Sizes,
    /// For each stratum, the log of its part of each k λ_k, and the least and most expected siblings.
    strata: Vec<(Vec<f64>, (f64, f64))>,
}

/// The logs of k λ_k in one stratum, for k from 1 to `largest`.
fn log_rates(
    sample: &Sample,
    law: Siblings,
    largest: usize,
    control: &Control,
) -> Result<Vec<f64>> {
    let lines: Vec<_> =
        sample.bins.iter().map(|bin| (law.line(bin.mean), bin.weight.ln())).collect();
    let rate = |count: f64| {
        let terms = lines.iter().map(|(line, log_weight)| line.0 * count + line.1 + log_weight);
        control.check().map(|()| law.log_constant(count) + log_sum(terms))
    };
    (0..largest).map(|count| rate(count as f64)).collect()
}

impl GivenCount {
    pub fn new(clusters: &Clusters, count: usize, control: &Control) -> Result<Self> {
        let (law, stream) = (Siblings(clusters.model.weights), &mut Stream::new(0, 1));
        let (palm, mut points) = (Palm::new(clusters, stream, control)?, POINTS.0);
        loop {
            let samples = palm.samples(clusters, points, stream, control)?;
            let mut parts = Vec::new();
            let sizes = Sizes::new(count, control, |largest| {
                let of_stratum = |sample| log_rates(sample, law, largest, control);
                parts = samples.iter().map(of_stratum).collect::<Result<_>>()?;
                Ok((0..largest).map(|k| log_sum(parts.iter().map(|part| part[k]))).collect())
            })?;
            if !sizes.is_possible() {
                return Err(invalid!(
                    "This model hardly ever has a point in the window, so `n` cannot be met."
                ));
            }
            let error = Self::error(&samples, &sizes, law, control)?;
            if error <= ERRORS.0 || points >= POINTS.1 || points * palm.cost() > 1 << 25 {
                if error > ERRORS.1 {
                    let message = format!(
                        "`n` needs clusters so unusual that the chances of their sizes are known only to {:.0}%. Give an `n` nearer to the model's mean count.",
                        100.0 * error
                    );
                    control.warn("cluster sizes", error, message);
                }
                let strata = parts.into_iter().zip(samples.iter().map(|sample| sample.span));
                return Ok(Self { palm, sizes, strata: strata.collect() });
            }
            points *= 4;
        }
    }

    /// One over the root of the effective sample size, when each point of the integral is weighted
    /// by its share of the clusters given the count.
    fn error(samples: &[Sample], sizes: &Sizes, law: Siblings, control: &Control) -> Result<f64> {
        let logs: Vec<f64> = (0..sizes.largest())
            .map(|others| sizes.log_relevance(others + 1) + law.log_constant(others as f64))
            .collect();
        let mut squares = 0.0;
        for bin in samples.iter().flat_map(|sample| &sample.bins) {
            let (slope, intercept) = law.line(bin.mean);
            let terms = logs.iter().enumerate().map(|(k, log)| log + slope * k as f64 + intercept);
            squares += bin.squares * (2.0 * log_sum(terms)).exp();
            control.check()?;
        }
        Ok(squares.sqrt())
    }

    pub fn draw(
        &self,
        clusters: &Clusters,
        brood: &mut Brood,
        stream: &mut Stream,
        control: &Control,
    ) -> Result<()> {
        let law = Siblings(clusters.model.weights);
        for size in self.sizes.draw(stream, control)? {
            let all = log_sum(self.strata.iter().map(|stratum| stratum.0[size - 1]));
            let stratum = usize::from(!stream.accepts(self.strata[0].0[size - 1] - all));
            // The chance of so many siblings is greatest where that many are expected.
            let (others, (least, most)) = (size as f64 - 1.0, self.strata[stratum].1);
            let ceiling = law.log_kernel(others, others.clamp(least, most));
            let (point, mean) = loop {
                control.check()?;
                let Some(point) = self.palm.propose(clusters, stratum, stream) else { continue };
                let mean = self.palm.siblings(clusters, &point);
                if stream.accepts(law.log_kernel(others, mean) - ceiling + point.share.ln()) {
                    break (point, mean);
                }
            };
            let posterior = match law.0 {
                Weights::Equal => None,
                Weights::Gamma { alpha } => {
                    Gamma::new(size as f64 - alpha, 1.0 / (1.0 - alpha + mean)).ok()
                }
            };
            let weight = point.weight * posterior.map_or(1.0, |law| stream.sample(&law));
            brood.points.push(point.at);
            clusters.add_points(point.centre, size - 1, &mut brood.points, stream, control)?;
            brood.centres.push(Centre { at: point.centre, weight, end: brood.points.len() });
        }
        Ok(())
    }
}
