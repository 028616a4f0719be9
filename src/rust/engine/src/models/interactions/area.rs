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

/// The share of the unit disc at the origin that those at the distinct `centres` cover, by Green's
/// theorem round the part that is left.
fn share_covered(centres: &[(f64, f64)]) -> f64 {
    let mut arcs = Vec::with_capacity(2 * centres.len() + 1);
    let mut left = exposed((0.0, 0.0), (0.0, TAU), centres.iter().copied(), &mut arcs);
    for &centre in centres {
        let (middle, half) =
            ((-centre.1).atan2(-centre.0), (0.5 * centre.0.hypot(centre.1)).min(1.0).acos());
        let others = centres.iter().copied().filter(|&other| other != centre);
        left -= exposed(centre, (middle - half, middle + half), others, &mut arcs);
    }
    (1.0 - left / PI).clamp(0.0, 1.0)
}

/// The centres whose Voronoi tiles meet the origin's within the square about its disc. Whatever
/// part of the disc the others cover, these few cover too.
fn adjoining(centres: &[(f64, f64)]) -> Vec<(f64, f64)> {
    // Each corner of the tile, with the centre that is across the side which leaves it.
    let square = [(-1.0, -1.0), (1.0, -1.0), (1.0, 1.0), (-1.0, 1.0)];
    let mut tile: Vec<_> = square.map(|at: (f64, f64)| (at, None)).to_vec();
    let mut cut = Vec::with_capacity(12);
    for &(x, y) in centres {
        let beyond = |at: (f64, f64)| x * (at.0 - 0.5 * x) + y * (at.1 - 0.5 * y);
        if tile.iter().all(|corner| beyond(corner.0) <= 0.0) {
            continue;
        }
        cut.clear();
        for (&(from, across), &(to, _)) in tile.iter().zip(tile.iter().cycle().skip(1)) {
            let (start, end) = (beyond(from), beyond(to));
            if start <= 0.0 {
                cut.push((from, across));
            }
            if (start <= 0.0) != (end <= 0.0) {
                let t = start / (start - end);
                let at = (from.0 + t * (to.0 - from.0), from.1 + t * (to.1 - from.1));
                cut.push((at, if start <= 0.0 { Some((x, y)) } else { across }));
            }
        }
        std::mem::swap(&mut tile, &mut cut);
    }
    tile.iter().filter_map(|corner| corner.1).collect()
}

impl AreaInteraction {
    pub fn new(parameters: &Parameters) -> Result<Self> {
        Ok(Self { eta: parameters.get("eta")?, radius: parameters.get("range")? })
    }

    fn covered(&self, near: &[Neighbour]) -> f64 {
        if near.is_empty() || near.iter().any(|other| other.squared == 0.0) {
            return f64::from(u8::from(!near.is_empty()));
        }
        let mut centres: Vec<(f64, f64)> =
            near.iter().map(|other| (other.dx / self.radius, other.dy / self.radius)).collect();
        if centres.len() > 2 {
            centres = adjoining(&centres);
        }
        centres.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
        centres.dedup();
        share_covered(&centres)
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

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn the_adjoining_discs_cover_what_all_do() {
        let mut stream = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        for round in 0..2000 {
            // Every other round is on a lattice, where many centres share a circle.
            let step = if round % 2 == 0 { 1e-9 } else { 0.35 };
            let mut draw = || (stream.random_range(-2.0..2.0_f64) / step).round() * step;
            let mut centres: Vec<_> = (0..1 + round % 25).map(|_| (draw(), draw())).collect();
            centres.retain(|c| c.0.hypot(c.1) > 0.0 && c.0.hypot(c.1) < 2.0);
            let mut few = adjoining(&centres);
            for list in [&mut centres, &mut few] {
                list.sort_by(|a, b| a.partial_cmp(b).unwrap());
                list.dedup();
            }
            assert!((share_covered(&few) - share_covered(&centres)).abs() < 1e-9, "{centres:?}");
        }
    }
}
