//! The Lennard-Jones interaction: exp(-4 epsilon ((sigma / d)^12 - (sigma / d)^6)) for each pair.

use super::{Interaction, Monotony};
use crate::geometry::Neighbour;
use crate::{Parameters, Result};

pub struct LennardJones {
    canonical: [f64; 2],
    /// The distance that the statistics are relative to, and that beyond which pairs are ignored.
    unit: f64,
    cutoff: f64,
}

impl LennardJones {
    pub fn new(parameters: &Parameters) -> Result<Self> {
        let (unit, depth) = (parameters.get("unit")?, 4.0 * parameters.get("epsilon")?);
        let sixth = (parameters.get("sigma")? / unit).powi(6);
        Ok(Self {
            canonical: [depth * sixth * sixth, depth * sixth],
            unit,
            cutoff: parameters.get("cutoff")?,
        })
    }

    fn statistics(&self, near: &[Neighbour]) -> [f64; 2] {
        // The cap keeps coincident points finite.
        let sixths =
            near.iter().map(|other| (self.unit * self.unit / other.squared).powi(3).min(1e12));
        sixths.fold([0.0; 2], |sums, sixth| [sums[0] - sixth * sixth, sums[1] + sixth])
    }
}

impl Interaction for LennardJones {
    fn canonical(&self) -> Vec<f64> {
        self.canonical.to_vec()
    }

    fn add_statistics(&self, _: f64, near: &[Neighbour], statistics: &mut [f64]) {
        statistics.iter_mut().zip(self.statistics(near)).for_each(|(sum, value)| *sum += value);
    }

    fn factor(&self, _: f64, near: &[Neighbour]) -> f64 {
        let [repulsion, attraction] = self.statistics(near);
        (self.canonical[0] * repulsion + self.canonical[1] * attraction).exp()
    }

    fn range(&self) -> f64 {
        self.cutoff
    }

    fn bound(&self) -> f64 {
        f64::INFINITY
    }

    fn monotony(&self) -> Monotony {
        Monotony::Neither
    }
}
