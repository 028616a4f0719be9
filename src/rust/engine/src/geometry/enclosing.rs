//! The smallest circle round some points (Welzl, 1991).

use crate::numerics::random::Stream;

type Place = (f64, f64);

fn squared(a: Place, b: Place) -> f64 {
    (a.0 - b.0).powi(2) + (a.1 - b.1).powi(2)
}

fn midpoint(a: Place, b: Place) -> Place {
    (0.5 * (a.0 + b.0), 0.5 * (a.1 + b.1))
}

/// `None` if the points lie on a line.
fn circumcentre(a: Place, b: Place, c: Place) -> Option<Place> {
    let (u, v) = ((b.0 - a.0, b.1 - a.1), (c.0 - a.0, c.1 - a.1));
    let (uu, vv, cross) = (squared(a, b), squared(a, c), 2.0 * (u.0 * v.1 - u.1 * v.0));
    (cross != 0.0)
        .then(|| (a.0 + (uu * v.1 - vv * u.1) / cross, a.1 + (vv * u.0 - uu * v.0) / cross))
}

/// The centre of the smallest circle that holds the points, of which there must be at least one.
/// They are shuffled, which makes the expected time linear.
pub fn enclosing_centre(points: &mut [Place], stream: &mut Stream) -> Place {
    (1..points.len()).for_each(|k| points.swap(k, stream.below(k + 1)));
    // Far from the origin, rounding would put a point outside a circle that was drawn through it.
    let origin = points[0];
    let at = |k: usize| (points[k].0 - origin.0, points[k].1 - origin.1);
    let (mut centre, mut limit) = ((0.0, 0.0), 0.0);
    let through = |centre: Place, k: usize| (centre, squared(centre, at(k)) * (1.0 + 1e-12));
    for i in 1..points.len() {
        if squared(centre, at(i)) <= limit {
            continue;
        }
        (centre, limit) = through(at(i), i);
        for j in 0..i {
            if squared(centre, at(j)) <= limit {
                continue;
            }
            (centre, limit) = through(midpoint(at(i), at(j)), i);
            for k in 0..j {
                if squared(centre, at(k)) > limit {
                    let next = circumcentre(at(i), at(j), at(k));
                    (centre, limit) = through(next.unwrap_or(centre), i);
                }
            }
        }
    }
    (origin.0 + centre.0, origin.1 + centre.1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_nearby_centre_has_a_smaller_circle() {
        let mut stream = Stream::new(41, 0);
        for case in 0..400 {
            // A coarse lattice gives repeated points, and points on one line or one circle.
            let (steps, offset) = ([3, 1000][case % 2], [0.0, 5e6][case / 2 % 2]);
            let mut coordinate = || offset + stream.below(steps) as f64 / steps as f64;
            let mut points: Vec<_> =
                (0..1 + case % 23).map(|_| (coordinate(), coordinate())).collect();
            let centre = enclosing_centre(&mut points, &mut stream);
            let radius =
                |centre| points.iter().map(|&at| squared(centre, at).sqrt()).fold(0.0, f64::max);
            for _ in 0..200 {
                let near = (centre.0 + 1e-3 * stream.normal(), centre.1 + 1e-3 * stream.normal());
                assert!(radius(centre) <= radius(near) + 1e-8, "case {case}");
            }
        }
    }
}
