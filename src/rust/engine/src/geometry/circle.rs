//! The exact share of a circle that lies in a window, for the isotropic edge correction.
//!
//! Seen from the centre, the signed angles of all edges add up to the full turn. The circle loses
//! the signed angle of whatever part of an edge lies within it, so only nearby edges matter.

use std::f64::consts::TAU;

use super::{Bounded, Edge, Window};
use crate::numerics::quadrature::adaptive;
use crate::numerics::simd::{acos, max, min};
use crate::vectorised;

/// An edge as seen from the centre. Angles run from the perpendicular onto the edge's line.
#[derive(Debug, Clone, Copy)]
struct View {
    sign: f64,
    gap: f64,
    start: f64,
    end: f64,
    near: f64,
    far: f64,
}

impl View {
    fn new(edge: &Edge, x: f64, y: f64) -> Self {
        let (side, from) = edge.seen_from(x, y);
        let (gap, to) = (side.abs(), from + edge.length());
        Self {
            sign: side.signum(),
            gap,
            start: (from / gap).atan(),
            end: (to / gap).atan(),
            near: edge.squared_distance(x, y).sqrt(),
            far: (gap * gap + max(from * from, to * to)).sqrt(),
        }
    }

    fn whole(&self) -> f64 {
        self.sign * (self.end - self.start)
    }

    /// Takes from each of the `angles` that of the edge's part within the matching radius.
    #[inline(always)]
    fn remove(&self, radii: &[f64], angles: &mut [f64]) {
        for (angle, &radius) in angles.iter_mut().zip(radii) {
            let half = acos(min(self.gap / radius, 1.0));
            *angle -= self.sign * max(min(self.end, half) - max(self.start, -half), 0.0);
        }
    }
}

/// With more nearby edges than this, it pays to group the radii so that each edge meets only some.
const FEW_EDGES: usize = 4;

/// Working space for the circles about one centre after another.
#[derive(Debug, Default)]
pub struct CircleFractions {
    views: Vec<View>,
    fractions: Vec<f64>,
    starts: Vec<usize>,
    lost: Vec<f64>,
    places: Vec<usize>,
    radii: Vec<f64>,
    angles: Vec<f64>,
}

impl CircleFractions {
    /// The share inside `window` of each circle about `(x, y)`. No radius may exceed `reach`.
    pub fn measure(
        &mut self,
        window: &Window,
        (x, y): (f64, f64),
        radii: &[f64],
        reach: f64,
    ) -> &[f64] {
        let full = self.look_around(window, x, y, reach);
        self.fractions.clear();
        self.fractions.resize(radii.len(), full);
        if self.views.len() <= FEW_EDGES {
            vectorised!(for view in &self.views {
                view.remove(radii, &mut self.fractions);
            });
        } else {
            self.remove_by_groups(radii, reach);
        }
        self.fractions.iter_mut().for_each(|angle| *angle *= 1.0 / TAU);
        &self.fractions
    }

    /// The mass inside `window` of an isotropic density about `(x, y)` that ends at `reach`.
    /// `within` gives its mass within a distance, as a function of that distance squared.
    pub fn radial_mass(
        &mut self,
        window: &Window,
        (x, y): (f64, f64),
        reach: f64,
        within: impl Fn(f64) -> f64,
    ) -> f64 {
        let full = self.look_around(window, x, y, reach);
        // An edge hides the mass beyond it: its whole angle, less a part that is smooth along it.
        let (mut open, mut before_edges) = (full, 0.0);
        for view in &self.views {
            let half = (view.gap / reach).min(1.0).acos();
            let (start, end) = (view.start.max(-half), view.end.min(half));
            let squared_gap = view.gap * view.gap;
            let nearer = |along: f64| {
                view.gap * within(squared_gap + along * along) / (squared_gap + along * along)
            };
            open -= view.sign * (end - start);
            before_edges +=
                view.sign * adaptive(&nearer, view.gap * start.tan(), view.gap * end.tan(), 1e-10);
        }
        // If the density reaches beyond the window, no direction is open, and the rounding of the
        // angles could swamp a small mass.
        let is_enclosed = reach > window.frame().diagonal();
        (before_edges + if is_enclosed { 0.0 } else { open }) / TAU
    }

    /// Collects the edges within `reach`, and returns the angle that the window fills at the
    /// centre.
    fn look_around(&mut self, window: &Window, x: f64, y: f64, reach: f64) -> f64 {
        let (reach, touching) = (reach * reach, window.tolerance().powi(2));
        let mut on_boundary = false;
        self.views.clear();
        window.edges().search(
            |bounds| bounds.squared_distance(x, y) <= reach.max(touching),
            |edge| match edge.squared_distance(x, y) {
                squared if squared <= touching => on_boundary = true,
                squared if squared < reach => self.views.push(View::new(edge, x, y)),
                _ => {}
            },
        );
        self.views.retain(|view| view.gap > 0.0);
        if !on_boundary {
            return TAU;
        }
        let others =
            window.edges().items().iter().filter(|edge| edge.squared_distance(x, y) > touching);
        others
            .map(|edge| View::new(edge, x, y))
            .filter(|view| view.gap > 0.0)
            .map(|view| view.whole())
            .sum()
    }

    fn remove_by_groups(&mut self, radii: &[f64], reach: f64) {
        let groups = (radii.len() / 2).clamp(1, 256);
        let group = |radius: f64| ((radius * (groups as f64 / reach)) as usize).min(groups - 1);
        // A counting sort, after which group g is `starts[g]..starts[g + 1]`.
        self.starts.clear();
        self.starts.resize(groups + 2, 0);
        radii.iter().for_each(|&radius| self.starts[group(radius) + 2] += 1);
        (1..groups + 2).for_each(|g| self.starts[g] += self.starts[g - 1]);
        self.radii.resize(radii.len(), 0.0);
        self.places.clear();
        for &radius in radii {
            let next = &mut self.starts[group(radius) + 1];
            self.radii[*next] = radius;
            self.places.push(*next);
            *next += 1;
        }
        self.angles.clear();
        self.angles.resize(radii.len() + 3, 0.0);
        self.radii.resize(radii.len() + 3, reach);
        self.lost.clear();
        self.lost.resize(radii.len() + 4, 0.0);
        vectorised!(for view in &self.views {
            // The formula holds at any radius, so the stretch is rounded up to whole vectors.
            let first = self.starts[group(view.near)];
            let last = first + (self.starts[group(view.far) + 1] - first).next_multiple_of(4);
            for (radii, angles) in self.radii[first..last]
                .chunks_exact(4)
                .zip(self.angles[first..last].chunks_exact_mut(4))
            {
                view.remove(radii, angles);
            }
            self.lost[last] += view.whole();
        });
        let mut lost = 0.0;
        for (angle, more) in self.angles.iter_mut().zip(&self.lost) {
            lost += more;
            *angle -= lost;
        }
        self.fractions
            .iter_mut()
            .zip(&self.places)
            .for_each(|(total, &place)| *total += self.angles[place]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::{Rectangle, shapes};
    use crate::numerics::random::Stream;

    #[test]
    fn fractions_match_a_walk_round_the_circle() {
        let mut stream = Stream::new(9, 0);
        for window in [
            Window::rectangle(Rectangle::UNIT),
            shapes::star(&mut stream, 6),
            shapes::star(&mut stream, 50),
        ] {
            let mut centres = shapes::uniform(&mut stream, &window, 6);
            let Edge { from, to } = window.edges().items()[1];
            centres.push(from);
            centres.push((0.5 * (from.0 + to.0), 0.5 * (from.1 + to.1)));
            for (x, y) in centres.iter() {
                let radii: Vec<f64> = (0..12).map(|_| stream.between(0.0, 0.5)).collect();
                let mut circles = CircleFractions::default();
                for (radius, fraction) in
                    radii.iter().zip(circles.measure(&window, (x, y), &radii, 0.5))
                {
                    let steps =
                        (0..20_000).map(|k| (TAU * (f64::from(k) + 0.5) / 20_000.0).sin_cos());
                    let inside = steps
                        .filter(|(sin, cos)| window.contains(x + radius * cos, y + radius * sin));
                    assert!((inside.count() as f64 / 20_000.0 - fraction).abs() < 5e-4);
                }
            }
        }
    }
}
