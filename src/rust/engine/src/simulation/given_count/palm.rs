//! A typical point of a cluster process in a window, with its centre and its expected siblings.
//!
//! Points near the boundary have few siblings, so a low count may need them however rare they are.
//! If the kernel is narrow they are a stratum of their own: the strips along the window's edges.

use rayon::prelude::*;

use super::super::clusters::Clusters;
use super::Siblings;
use super::retention::Retention;
use crate::numerics::random::{Stream, accumulate};
use crate::{Control, Result};

/// The fewest and the most nodes for the retention.
const NODES: (usize, usize) = (256, 4096);
/// The error in the expected siblings, over their standard deviation, at which refinement stops and
/// beyond which it warns. It adds its square to the relative variance of a cluster's size.
const ERRORS: (f64, f64) = (0.05, 0.25);
const STRIPS: usize = 1;

pub struct Typical {
    pub at: (f64, f64),
    pub centre: (f64, f64),
    /// The centre's size-biased mean weight.
    pub weight: f64,
    /// One over the number of strips that could have given the point.
    pub share: f64,
}

/// Points with nearly the same `mean` number of siblings, and the sums of their weights and of the
/// weights' squares.
pub struct Bin {
    pub mean: f64,
    pub weight: f64,
    pub squares: f64,
}

/// The intensity of one stratum's points, by their expected siblings, and the `span` of those.
pub struct Sample {
    pub bins: Vec<Bin>,
    pub span: (f64, f64),
}

pub struct Palm {
    retention: Retention,
    /// Half the width of a strip, and the running sums of the edges' lengths, or none.
    half: f64,
    lengths: Vec<f64>,
}

impl Palm {
    pub fn new(clusters: &Clusters, stream: &mut Stream, control: &Control) -> Result<Self> {
        let (window, kernel) = (&clusters.window, &clusters.model.kernel);
        let mut lengths: Vec<f64> =
            window.edges().items().iter().map(|edge| edge.length()).collect();
        let half = kernel.radius(0.01);
        if accumulate(&mut lengths) * half > 0.2 * window.area() {
            lengths.clear();
        }
        let mut palm = Self { retention: Retention::Offsets(Vec::new()), half, lengths };
        let mut trials = Vec::new();
        for stratum in 0..palm.strata() {
            trials.extend(palm.points(clusters, stratum, 128, stream, control)?.0);
        }
        let law = Siblings(clusters.model.weights);
        let error = |coarse: &Retention, fine: &Retention| {
            let squared = |point: &Typical| {
                let [a, b] =
                    [coarse, fine].map(|rule| point.weight * rule.at(clusters, point.centre));
                (a - b).powi(2) / (1.0 + law.variance(b))
            };
            (trials.iter().map(squared).sum::<f64>() / trials.len().max(1) as f64).sqrt()
        };
        let mut nodes = NODES.0;
        loop {
            let [coarse, fine] = [nodes, 3 * nodes].map(|count| Retention::offsets(kernel, count));
            let mut best = (error(&coarse, &fine), coarse);
            // Places that all miss a narrow kernel would agree with each other.
            if kernel.radius(0.5).powi(2) * nodes as f64 > 4.0 * window.area() {
                let [coarse, fine] =
                    [nodes, 3 * nodes].map(|count| Retention::places(clusters, count));
                let other = (error(&coarse, &fine), coarse);
                best = if other.0 < best.0 { other } else { best };
            }
            control.check()?;
            if best.0 <= ERRORS.0 || nodes >= NODES.1 {
                if best.0 > ERRORS.1 {
                    let message = format!(
                        "Given this `n`, the clusters' expected sizes have errors of {:.2} standard deviations. Give an `n` nearer to the model's mean count.",
                        best.0
                    );
                    control.warn("cluster retention", best.0, message);
                }
                palm.retention = best.1;
                return Ok(palm);
            }
            nodes *= 2;
        }
    }

    fn strata(&self) -> usize {
        1 + usize::from(!self.lengths.is_empty())
    }

    /// The work in one call of [`Palm::siblings`].
    pub fn cost(&self) -> usize {
        self.retention.size()
    }

    pub fn siblings(&self, clusters: &Clusters, point: &Typical) -> f64 {
        point.weight * self.retention.at(clusters, point.centre)
    }

    fn strips_over(&self, clusters: &Clusters, (x, y): (f64, f64)) -> usize {
        let mut count = 0;
        clusters.window.edges().search(
            |bounds| {
                !self.lengths.is_empty() && bounds.squared_distance(x, y) <= self.half * self.half
            },
            |edge| {
                let ((dx, dy), (u, v)) = (edge.direction(), (x - edge.from.0, y - edge.from.1));
                let is_beside = (0.0..=edge.length()).contains(&(u * dx + v * dy));
                count += usize::from(is_beside && (v * dx - u * dy).abs() <= self.half);
            },
        );
        if self.lengths.is_empty() { 0 } else { count }
    }

    /// One try for a point, from the frame or from the strips.
    pub fn propose(
        &self,
        clusters: &Clusters,
        stratum: usize,
        stream: &mut Stream,
    ) -> Option<Typical> {
        let at = if stratum == STRIPS {
            let edge = &clusters.window.edges().items()[stream.pick(&self.lengths)];
            let (dx, dy) = edge.direction();
            let (along, across) =
                (stream.between(0.0, edge.length()), stream.between(-self.half, self.half));
            (edge.from.0 + along * dx - across * dy, edge.from.1 + along * dy + across * dx)
        } else {
            clusters.frame().sample(stream)
        };
        if !clusters.retains(at, stream) {
            return None;
        }
        let strips = self.strips_over(clusters, at);
        if (strips > 0) != (stratum == STRIPS) {
            return None;
        }
        let (centre, weight) = clusters.centre_of(at, stream)?;
        Some(Typical { at, centre, weight, share: 1.0 / strips.max(1) as f64 })
    }

    /// Up to `count` points, and the intensity that each stands for. The strips may have none.
    fn points(
        &self,
        clusters: &Clusters,
        stratum: usize,
        count: usize,
        stream: &mut Stream,
        control: &Control,
    ) -> Result<(Vec<Typical>, f64)> {
        let (area, most) = match self.lengths.last().filter(|_| stratum == STRIPS) {
            Some(perimeter) => (2.0 * self.half * perimeter, 100 * count),
            None => (clusters.frame().area(), 50_000_000),
        };
        let (mut points, mut tries) = (Vec::new(), 0);
        while points.len() < count && tries < most {
            points.extend(self.propose(clusters, stratum, stream));
            tries += 1;
            control.check()?;
        }
        Ok((points, clusters.peak * area / tries as f64))
    }

    pub fn samples(
        &self,
        clusters: &Clusters,
        count: usize,
        stream: &mut Stream,
        control: &Control,
    ) -> Result<Vec<Sample>> {
        let sample = |stratum: usize| {
            let (points, unit) = self.points(clusters, stratum, count, stream, control)?;
            let weighed = |point: &Typical| {
                control.check().map(|()| (self.siblings(clusters, point), unit * point.share))
            };
            let means = points.par_iter().map(weighed).collect::<Result<_>>()?;
            Ok(Sample::new(means, Siblings(clusters.model.weights)))
        };
        (0..self.strata()).map(sample).collect()
    }
}

impl Sample {
    /// Pools the means that are within a hundredth of a standard deviation, or of themselves.
    fn new(mut means: Vec<(f64, f64)>, law: Siblings) -> Self {
        means.sort_by(|a, b| a.0.total_cmp(&b.0));
        let span = means.first().zip(means.last()).map_or((0.0, 0.0), |ends| (ends.0.0, ends.1.0));
        let (mut bins, mut rest) = (Vec::new(), &means[..]);
        while let Some(&(least, _)) = rest.first() {
            let most = least + 0.01 * law.variance(least).sqrt().min(least).max(1e-4);
            let (bin, others) = rest.split_at(rest.partition_point(|one| one.0 <= most).max(1));
            let weight: f64 = bin.iter().map(|one| one.1).sum();
            bins.push(Bin {
                mean: bin.iter().map(|one| one.0 * one.1).sum::<f64>() / weight,
                weight,
                squares: bin.iter().map(|one| one.1 * one.1).sum(),
            });
            rest = others;
        }
        Self { bins, span }
    }
}
