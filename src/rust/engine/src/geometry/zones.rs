//! Finds which of many windows holds each point.

use super::{Points, Window};
use crate::{Control, Result};

/// The first of the `zones` that holds each point. Failing that, it is the first that is within
/// `reach`, since rounding leaves slivers between neighbours.
pub fn holding_zones(
    zones: &[Window],
    points: &Points,
    reach: f64,
    control: &Control,
) -> Result<Vec<Option<usize>>> {
    let mut order: Vec<usize> = (0..points.len()).collect();
    order.sort_unstable_by(|&a, &b| points.x[a].total_cmp(&points.x[b]));
    let mut found = vec![None; points.len()];
    for margin in [0.0, reach] {
        order.retain(|&point| found[point].is_none());
        for (number, zone) in zones.iter().enumerate() {
            control.check()?;
            let frame = zone.frame();
            let first = order.partition_point(|&point| points.x[point] < frame.left - margin);
            let last = order.partition_point(|&point| points.x[point] <= frame.right + margin);
            for &point in &order[first..last] {
                let (x, y) = (points.x[point], points.y[point]);
                let is_near = y >= frame.bottom - margin && y <= frame.top + margin;
                let holds = || match margin {
                    0.0 => zone.contains(x, y),
                    _ => zone.boundary_distance(x, y, 2.0 * margin) <= margin,
                };
                if found[point].is_none() && is_near && holds() {
                    found[point] = Some(number);
                }
            }
        }
    }
    Ok(found)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::shapes;
    use crate::numerics::random::Stream;

    #[test]
    fn a_point_gets_the_first_zone_that_holds_it_or_else_one_within_reach() {
        let mut stream = Stream::new(38, 0);
        let zones = [7, 12, 30].map(|corners| shapes::star(&mut stream, corners));
        let points: Points =
            (0..2000).map(|_| (stream.between(-0.2, 1.2), stream.between(-0.2, 1.2))).collect();
        let found = holding_zones(&zones, &points, 0.03, &Control::default()).unwrap();
        for (k, found) in found.into_iter().enumerate() {
            let (x, y) = (points.x[k], points.y[k]);
            let near = || zones.iter().position(|zone| zone.boundary_distance(x, y, 9.0) <= 0.03);
            assert_eq!(found, zones.iter().position(|zone| zone.contains(x, y)).or_else(near));
        }
    }
}
