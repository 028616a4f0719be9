//! The rotations about a centre that carry a point out of a window, for the triangle correction.

use std::f64::consts::TAU;

use super::{Edge, Window};

/// Appends the intervals of rotation, in order within [0, 2 pi], that take the point at `offset`
/// from `centre` outside the window. `edges` must include all that meet the point's circle.
pub fn outside_arcs(
    window: &Window,
    edges: &[Edge],
    centre: (f64, f64),
    (dx, dy): (f64, f64),
    arcs: &mut Vec<(f64, f64)>,
) {
    // A spare cut does no harm, since each interval between cuts is tested on its own.
    let mut cuts = vec![0.0, TAU];
    for edge in edges {
        let length = edge.length();
        let ((ux, uy), (side, from)) = (edge.direction(), edge.seen_from(centre.0, centre.1));
        let (ax, ay) = (edge.from.0 - centre.0, edge.from.1 - centre.1);
        let half = (dx * dx + dy * dy - side * side).sqrt();
        for along in [-half - from, half - from] {
            if along >= -window.tolerance() && along <= length + window.tolerance() {
                let (x, y) = (ax + along * ux, ay + along * uy);
                cuts.push((dx * y - dy * x).atan2(dx * x + dy * y).rem_euclid(TAU));
            }
        }
    }
    cuts.sort_unstable_by(f64::total_cmp);
    let leaves = |ends: &&[f64]| {
        let (sin, cos) = (0.5 * (ends[0] + ends[1])).sin_cos();
        !window.covers(centre.0 + cos * dx - sin * dy, centre.1 + sin * dx + cos * dy)
    };
    arcs.extend(cuts.windows(2).filter(leaves).map(|ends| (ends[0], ends[1])));
}

/// The length of the union of two ordered lists of intervals.
#[inline]
pub fn union_length(mut a: &[(f64, f64)], mut b: &[(f64, f64)]) -> f64 {
    let mut length: f64 = a.iter().chain(b).map(|(from, to)| to - from).sum();
    while let ([first, later_a @ ..], [second, later_b @ ..]) = (a, b) {
        length -= (first.1.min(second.1) - first.0.max(second.0)).max(0.0);
        (a, b) = if first.1 < second.1 { (later_a, b) } else { (a, later_b) };
    }
    length
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::shapes;
    use crate::numerics::random::Stream;

    #[test]
    fn lost_rotations_match_turning_the_triangle() {
        let mut stream = Stream::new(16, 0);
        let window = shapes::star(&mut stream, 15);
        for _ in 0..20 {
            let corners = shapes::uniform(&mut stream, &window, 3);
            let (x, y) = corners.at(0);
            let offsets = [1, 2].map(|k| (corners.x[k] - x, corners.y[k] - y));
            let [a, b] = offsets.map(|offset| {
                let mut arcs = Vec::new();
                outside_arcs(&window, window.edges().items(), (x, y), offset, &mut arcs);
                arcs
            });
            let turns = (0..10_000).map(|k| (TAU * (f64::from(k) + 0.5) / 1e4).sin_cos());
            let lost = turns.filter(|(sin, cos)| {
                offsets.iter().any(|(dx, dy)| {
                    !window.contains(x + cos * dx - sin * dy, y + sin * dx + cos * dy)
                })
            });
            assert!((lost.count() as f64 / 1e4 - union_length(&a, &b) / TAU).abs() < 6e-4);
        }
    }
}
