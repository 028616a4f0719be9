//! Exact integrals of a surface over convex polygons within a window.

use super::{Bounded, BoxTree, Cells, Rectangle, Surface, Terrace, Window};

pub struct PolygonIntegral {
    terraces: BoxTree<Terrace>,
    /// The integral over all the terraces before each.
    sums: Vec<f64>,
}

type Corner = (f64, f64);

/// Positive if a location is on the left of the line between two corners.
#[inline]
fn side((from, to): (Corner, Corner), (x, y): Corner) -> f64 {
    (to.0 - from.0) * (y - from.1) - (to.1 - from.1) * (x - from.0)
}

fn sides(corners: &[Corner]) -> impl Iterator<Item = (Corner, Corner)> + '_ {
    corners.iter().copied().zip(corners.iter().skip(1).chain(corners.first()).copied())
}

fn bounds_of(corners: &[Corner]) -> Rectangle {
    corners.iter().copied().map(Rectangle::point).fold(Rectangle::EMPTY, Rectangle::union)
}

/// The area that two convex polygons share (Sutherland and Hodgman, 1974). Its corners are left in
/// `kept`.
fn shared_area(subject: &[Corner], clip: &[Corner], [kept, next]: &mut [Vec<Corner>; 2]) -> f64 {
    kept.clear();
    kept.extend(subject);
    for line in sides(clip) {
        next.clear();
        for (from, to) in sides(kept) {
            let (before, after) = (side(line, from), side(line, to));
            next.extend((before >= 0.0).then_some(from));
            if (before < 0.0) != (after < 0.0) {
                let share = before / (before - after);
                next.push((from.0 + share * (to.0 - from.0), from.1 + share * (to.1 - from.1)));
            }
        }
        std::mem::swap(kept, next);
    }
    0.5 * sides(kept).map(|line| side(line, kept[0])).sum::<f64>()
}

impl PolygonIntegral {
    pub fn new(surface: &Surface, window: &Window) -> Self {
        let terraces = BoxTree::new(surface.terraces(window));
        let mut sums = vec![0.0];
        for terrace in terraces.items() {
            sums.push(sums[sums.len() - 1] + terrace.value * terrace.shape.area());
        }
        Self { terraces, sums }
    }

    /// The integral over a convex polygon whose corners run anticlockwise.
    pub fn over(&self, corners: &[Corner]) -> f64 {
        let bounds = bounds_of(corners);
        if let [Terrace { shape, value }] = self.terraces.items() {
            let room = shape.bounds().expanded(shape.bounds().rounding());
            if shape.is_rectangle() && corners.iter().all(|&(x, y)| room.depth(x, y) >= 0.0) {
                return 0.5
                    * value
                    * sides(corners).map(|line| side(line, corners[0])).sum::<f64>();
            }
        }
        // Rounding gives a side of next to no length any direction, so it must not clip.
        let mut corners = corners.to_vec();
        let least = (1e-9 * bounds.diagonal() + bounds.rounding()).powi(2);
        corners.dedup_by(|next, kept| next.squared_distance(kept.0, kept.1) <= least);
        if let [first, .., last] = corners[..] {
            corners.truncate(
                corners.len() - usize::from(last.squared_distance(first.0, first.1) <= least),
            );
        }
        let (mut total, mut room) = (0.0, [Vec::new(), Vec::new()]);
        self.terraces.walk(&mut |frame, places| {
            if corners.len() < 3 || frame.squared_gap(&bounds) > 0.0 {
                return false;
            }
            let mut is_inside = true;
            for line in sides(&corners) {
                let outside =
                    frame.corners().into_iter().filter(|&at| side(line, at) < 0.0).count();
                if outside == 4 {
                    return false;
                }
                is_inside &= outside == 0;
            }
            if is_inside {
                total += self.sums[places.end] - self.sums[places.start];
            } else if places.len() == 1 {
                let Terrace { shape, value } = self.terraces.items()[places.start];
                total += value * shared_area(&shape.corners(), &corners, &mut room);
            }
            !is_inside
        });
        total.max(0.0)
    }

    /// Each cell's mean, weighted by the surface, of values on convex polygons that tile the frame.
    pub fn cell_means<'a>(
        &self,
        cells: &Cells,
        polygons: impl Iterator<Item = (&'a [Corner], f64)>,
    ) -> Vec<f64> {
        let (grid, lines) = (cells.grid, cells.grid.tiling());
        let (mut sums, mut room) = (vec![[0.0; 2]; cells.len()], [Vec::new(), Vec::new()]);
        let place = |index: usize| cells.indices.partition_point(|&other| other < index);
        for (corners, value) in polygons {
            let bounds = bounds_of(corners);
            for row in grid.row(bounds.bottom)..=grid.row(bounds.top) {
                let ends = [grid.column(bounds.left), grid.column(bounds.right) + 1];
                let [first, last] = ends.map(|column| place(row * grid.nx + column));
                for (sum, &index) in sums[first..last].iter_mut().zip(&cells.indices[first..last]) {
                    let cell = lines.tile_at(index - row * grid.nx, row).corners();
                    let holds = |line| cell.iter().all(|&at| side(line, at) > 0.0);
                    // A cell that is in one polygon alone needs no true weight.
                    let weight = if sides(corners).all(holds) {
                        1.0
                    } else if shared_area(corners, &cell, &mut room) > 0.0 {
                        self.over(&room[0])
                    } else {
                        0.0
                    };
                    *sum = [sum[0] + weight * value, sum[1] + weight];
                }
            }
        }
        sums.into_iter().map(|[sum, weight]| sum / f64::max(weight, 1e-300)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::{Grid, Partition, Points, shapes};
    use crate::numerics::random::Stream;

    #[test]
    fn it_agrees_with_the_areas_of_the_polygon_in_each_element() {
        let (tiling, mut stream) = (Grid::covering(Rectangle::UNIT, 7).tiling(), Stream::new(1, 0));
        let window = shapes::star(&mut stream, 30);
        let levels: Vec<f64> = (0..49).map(|_| stream.uniform()).collect();
        let surface = Surface { values: levels.clone(), partition: tiling.clone().into() };
        let integral = PolygonIntegral::new(&surface, &window);
        let partition = Partition::along(tiling, std::slice::from_ref(&window));
        let value = |element: usize| {
            let (x, y) = partition.node(element);
            if window.contains(x, y) { levels[partition.element(element).tile] } else { 0.0 }
        };
        let masked = Surface { values: (0..partition.size()).map(value).collect(), partition };
        for _ in 0..200 {
            let mut corners = [0; 3].map(|_| Rectangle::UNIT.expanded(0.4).sample(&mut stream));
            if Window::polygon(&[corners.into_iter().collect::<Points>()]).area() < 0.0 {
                corners.reverse();
            }
            let wanted = masked.integral(&Window::polygon(&[corners.into_iter().collect()]));
            assert!((integral.over(&corners) - wanted).abs() < 1e-9);
        }
    }
}
