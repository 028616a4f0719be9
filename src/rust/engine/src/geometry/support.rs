//! The outline of the part of a window where a surface is positive.

use super::{Bounded, BoxTree, Edge, Points, Surface, Window};

/// The rings of that part. Outer ones run anticlockwise and holes clockwise.
pub fn support(surface: &Surface, window: &Window) -> Vec<Points> {
    let values = surface.values.iter().map(|&value| f64::from(u8::from(value > 0.0))).collect();
    let indicator = Surface { partition: surface.partition.clone(), values };
    let tolerance = 1e-10 * window.frame().diagonal() + 4.0 * window.frame().rounding();
    let sides = indicator.terraces(window).into_iter().flat_map(|terrace| terrace.shape.sides());
    let sides = BoxTree::new(sides.filter(|side| side.length() > tolerance).collect());
    let outline = sides.items().iter().flat_map(|side| unshared(side, &sides, tolerance));
    let rings = link(&BoxTree::new(outline.collect()), tolerance);
    let rings = rings.iter().map(|ring| straightened(ring, tolerance));
    rings.filter(|ring| ring.len() > 2).collect()
}

/// The stretches of a side along which no other runs the opposite way.
fn unshared(side: &Edge, sides: &BoxTree<Edge>, tolerance: f64) -> Vec<Edge> {
    let (bounds, length) = (side.bounds(), side.length());
    let is_on = |line: &Edge, other: &Edge| {
        [other.from, other.to].iter().all(|&(x, y)| line.seen_from(x, y).0.abs() <= tolerance)
    };
    let mut shared = vec![(length, length)];
    sides.search(
        |other| other.squared_gap(&bounds) <= tolerance * tolerance,
        |other| {
            let [end, start] = [other.from, other.to].map(|(x, y)| -side.seen_from(x, y).1);
            if start < end && (is_on(side, other) || is_on(other, side)) {
                shared.push((start.min(length), end));
            }
        },
    );
    shared.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (mut reached, mut stretches) = (0.0, Vec::new());
    for (start, end) in shared {
        if start > reached + 4.0 * tolerance {
            stretches.push(Edge { from: side.at(reached / length), to: side.at(start / length) });
        }
        reached = end.max(reached);
    }
    stretches
}

/// Joins each edge to the one that starts nearest to its end.
fn link(edges: &BoxTree<Edge>, tolerance: f64) -> Vec<Vec<(f64, f64)>> {
    let mut is_used = vec![false; edges.items().len()];
    let mut rings = Vec::new();
    for first in 0..is_used.len() {
        let (mut ring, mut next) = (Vec::new(), Some(first).filter(|&first| !is_used[first]));
        while let Some(current) = next {
            is_used[current] = true;
            let Edge { from, to: (x, y) } = edges.items()[current];
            ring.push(from);
            let mut nearest = ((1e3 * tolerance).powi(2), None);
            let reach = nearest.0;
            edges.search_places(
                |bounds| bounds.squared_distance(x, y) <= reach,
                |place| {
                    let gap = edges.items()[place].from.squared_distance(x, y);
                    if !is_used[place] && gap < nearest.0 {
                        nearest = (gap, Some(place));
                    }
                },
            );
            next = nearest.1;
        }
        rings.push(ring);
    }
    rings
}

/// A ring without the corners at which it goes straight on.
fn straightened(ring: &[(f64, f64)], tolerance: f64) -> Points {
    let mut kept: Vec<(f64, f64)> = Vec::new();
    for (k, &(x, y)) in ring.iter().enumerate() {
        let from = kept.last().copied().unwrap_or(ring[ring.len() - 1]);
        let shortcut = Edge { from, to: ring[(k + 1) % ring.len()] };
        if shortcut.length() > tolerance && shortcut.squared_distance(x, y) > tolerance * tolerance
        {
            kept.push((x, y));
        }
    }
    kept.into_iter().collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::{Grid, Partition, Rectangle, shapes};
    use crate::numerics::random::Stream;

    #[test]
    fn the_outline_holds_just_the_positive_part_and_has_no_inner_edge() {
        let mut stream = Stream::new(35, 0);
        for (corners, cells) in [(5, 1), (12, 7), (80, 20)] {
            let [window, lake] = [0, 1].map(|_| shapes::star(&mut stream, corners));
            let tiling = Grid::covering(Rectangle::UNIT, cells).tiling();
            let is_dry: Vec<bool> = (0..tiling.size()).map(|k| k % 5 != 3).collect();
            let partition = Partition::along(tiling, std::slice::from_ref(&lake));
            let value = |element: usize| {
                let (x, y) = partition.node(element);
                f64::from(u8::from(is_dry[partition.element(element).tile] && !lake.contains(x, y)))
            };
            let surface = Surface { values: (0..partition.size()).map(value).collect(), partition };
            let found = Window::polygon(&support(&surface, &window));
            assert!((found.area() - surface.integral(&window)).abs() < 1e-8);
            let holds = |x: f64, y: f64| window.contains(x, y) && surface.at(x, y) > 0.0;
            for _ in 0..2000 {
                let (x, y) = Rectangle::UNIT.sample(&mut stream);
                assert_eq!(found.contains(x, y), holds(x, y));
            }
            for edge in found.edges().items().iter().filter(|edge| edge.length() > 1e-4) {
                let ((x, y), (dx, dy)) = (edge.at(0.4567), edge.direction());
                assert!(
                    holds(x - 1e-8 * dy, y + 1e-8 * dx) && !holds(x + 1e-8 * dy, y - 1e-8 * dx)
                );
            }
        }
    }
}
