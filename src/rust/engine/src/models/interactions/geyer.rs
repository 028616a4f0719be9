//! Geyer's saturation process: each point gives gamma to the power of its number of neighbours, up
//! to a limit.

use super::{Interaction, Monotony, inclusive, log_of};
use crate::geometry::Neighbour;
use crate::{Parameters, Result};

pub struct Geyer {
    gamma: f64,
    radius: f64,
    saturation: f64,
}

impl Geyer {
    pub fn new(parameters: &Parameters) -> Result<Self> {
        let (gamma, saturation) = (parameters.get("gamma")?, parameters.get("saturation")?);
        Ok(Self { gamma, radius: inclusive(parameters.get("range")?), saturation })
    }

    /// The point's own term, and what it adds to those of its neighbours.
    fn statistic(&self, near: &[Neighbour]) -> f64 {
        let (limit, mut own, mut added) = (self.radius * self.radius, 0.0, 0.0);
        for close in near.iter().filter(|other| other.squared <= limit) {
            let is_close = |other: &&Neighbour| {
                (other.dx - close.dx).powi(2) + (other.dy - close.dy).powi(2) <= limit
            };
            // Its count includes itself, and so is what it will be with the new point.
            let count =
                near.iter().filter(is_close).take((self.saturation + 2.0) as usize).count() as f64;
            (own, added) = (own + 1.0, added + (self.saturation + 1.0 - count).clamp(0.0, 1.0));
        }
        self.saturation.min(own) + added
    }
}

impl Interaction for Geyer {
    fn canonical(&self) -> Vec<f64> {
        vec![log_of(self.gamma)]
    }

    fn add_statistics(&self, _: f64, near: &[Neighbour], statistics: &mut [f64]) {
        statistics[0] += self.statistic(near);
    }

    fn factor(&self, _: f64, near: &[Neighbour]) -> f64 {
        self.gamma.powf(self.statistic(near))
    }

    fn range(&self) -> f64 {
        2.0 * self.radius
    }

    /// The points in a sixth of the disc are all neighbours, so they gain at most the saturation.
    fn bound(&self) -> f64 {
        self.gamma.max(1.0).powf(self.saturation + 6.0 * self.saturation.ceil())
    }

    fn monotony(&self) -> Monotony {
        let is_pairwise =
            self.gamma == 1.0 || self.saturation == 0.0 || self.saturation.is_infinite();
        if is_pairwise { Monotony::Repulsive } else { Monotony::Neither }
    }
}
