//! The area-interaction process: a point gives eta to the power of the share of its disc that the
//! other points' discs cover.

use std::f64::consts::{PI, TAU};

use super::{Interaction, Monotony, log_of};
use crate::geometry::Neighbour;
use crate::{Parameters, Result};

pub struct AreaInteraction {
    eta: f64,
    radius: f64,
}

/// The arcs of the unit circle about `centre`, within `span`, that no other unit disc covers.
/// Returns the integral of (x dy - y dx) / 2 along them.
fn exposed(
    centre: (f64, f64),
    span: (f64, f64),
    others: impl Iterator<Item = (f64, f64)>,
    arcs: &mut Vec<(f64, f64)>,
) -> f64 {
    arcs.clear();
    for (dx, dy) in others
        .map(|other| (other.0 - centre.0, other.1 - centre.1))
        .filter(|d| d.0 * d.0 + d.1 * d.1 < 4.0)
    {
        let half = (0.5 * (dx * dx + dy * dy).sqrt()).acos();
        let start = span.0 + (dy.atan2(dx) - half - span.0).rem_euclid(TAU);
        arcs.extend([(start, start + 2.0 * half), (start - TAU, start + 2.0 * half - TAU)]);
    }
    arcs.push((span.1, span.1));
    arcs.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let swept = |angle: f64| 0.5 * (angle + centre.0 * angle.sin() - centre.1 * angle.cos());
    let (mut reached, mut total) = (span.0, 0.0);
    for &(start, end) in arcs.iter().take_while(|arc| arc.0 <= span.1) {
        total += if start > reached { swept(start) - swept(reached) } else { 0.0 };
        reached = reached.max(end);
    }
    total
}

impl AreaInteraction {
    pub fn new(parameters: &Parameters) -> Result<Self> {
        Ok(Self { eta: parameters.get("eta")?, radius: parameters.get("range")? })
    }

    /// Green's theorem round the part of the disc that is left uncovered.
    fn covered(&self, near: &[Neighbour]) -> f64 {
        if near.iter().all(|other| other.squared > 0.0) && !near.is_empty() {
            let mut centres: Vec<(f64, f64)> =
                near.iter().map(|other| (other.dx / self.radius, other.dy / self.radius)).collect();
            centres.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
            centres.dedup();
            let mut arcs = Vec::with_capacity(2 * centres.len() + 1);
            let mut left = exposed((0.0, 0.0), (0.0, TAU), centres.iter().copied(), &mut arcs);
            for &centre in &centres {
                let (middle, half) = (
                    (-centre.1).atan2(-centre.0),
                    (0.5 * centre.0.hypot(centre.1)).min(1.0).acos(),
                );
                let others = centres.iter().copied().filter(|&other| other != centre);
                left -= exposed(centre, (middle - half, middle + half), others, &mut arcs);
            }
            return (1.0 - left / PI).clamp(0.0, 1.0);
        }
        f64::from(u8::from(!near.is_empty()))
    }
}

impl Interaction for AreaInteraction {
    fn canonical(&self) -> Vec<f64> {
        vec![log_of(self.eta)]
    }

    fn add_statistics(&self, _: f64, near: &[Neighbour], statistics: &mut [f64]) {
        statistics[0] += self.covered(near);
    }

    fn factor(&self, _: f64, near: &[Neighbour]) -> f64 {
        self.eta.powf(self.covered(near))
    }

    fn range(&self) -> f64 {
        2.0 * self.radius
    }

    fn bound(&self) -> f64 {
        self.eta.max(1.0)
    }

    fn monotony(&self) -> Monotony {
        if self.eta > 1.0 { Monotony::Attractive } else { Monotony::Repulsive }
    }
}
