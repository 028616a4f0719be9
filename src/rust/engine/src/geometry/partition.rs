//! The elements on which a surface is constant: the tiles of a tiling, some of which are divided
//! into patches along a covariate's outline or about a function's narrow features.

use std::sync::{Arc, OnceLock};

use super::tiling::interval;
use super::{Bounded, BoxTree, Edge, Rectangle, Tiling, Trapezoid, Window};

/// A part of a divided tile.
#[derive(Debug, Clone, Copy)]
pub struct Patch {
    pub tile: usize,
    pub shape: Trapezoid,
}

/// A patch's place in the search tree.
#[derive(Debug, Clone)]
struct Entry {
    bounds: Rectangle,
    element: usize,
}

impl Bounded for Entry {
    fn bounds(&self) -> Rectangle {
        self.bounds
    }

    fn squared_distance(&self, x: f64, y: f64) -> f64 {
        self.bounds.squared_distance(x, y)
    }
}

/// Elements are numbered tiles first and then patches. A divided tile keeps its number, but is empty.
#[derive(Debug, Clone)]
pub struct Partition {
    pub tiling: Tiling,
    patches: Arc<Vec<Patch>>,
    /// A flag for each tile, or none if there is no patch.
    divided: Arc<Vec<bool>>,
    tree: Arc<OnceLock<BoxTree<Entry>>>,
}

impl From<Tiling> for Partition {
    fn from(tiling: Tiling) -> Self {
        Self::new(tiling, Vec::new())
    }
}

impl Partition {
    /// The patches of a tile must cover it.
    pub fn new(tiling: Tiling, patches: Vec<Patch>) -> Self {
        let mut divided = vec![false; if patches.is_empty() { 0 } else { tiling.size() }];
        patches.iter().for_each(|patch| divided[patch.tile] = true);
        Self { tiling, patches: patches.into(), divided: divided.into(), tree: Arc::default() }
    }

    /// Divides the tiles so that each element is wholly inside or outside each of the `outlines`.
    pub fn along(tiling: Tiling, outlines: &[Window]) -> Self {
        let frame = tiling.frame();
        let edges = outlines.iter().flat_map(|outline| outline.edges().items());
        let mut crossings: Vec<(usize, Edge)> = Vec::new();
        for edge in edges.filter_map(|edge| edge.clipped(frame)) {
            let bounds = edge.bounds();
            for column in interval(&tiling.x, bounds.left)..=interval(&tiling.x, bounds.right) {
                let strip =
                    Rectangle { left: tiling.x[column], right: tiling.x[column + 1], ..frame };
                let Some(reach) = edge.clipped(strip).map(|part| part.bounds()) else { continue };
                let rows = interval(&tiling.y, reach.bottom)..=interval(&tiling.y, reach.top);
                crossings.extend(rows.map(|row| (row * tiling.nx() + column, edge)));
            }
        }
        crossings.sort_by_key(|crossing| crossing.0);
        let mut patches = Vec::new();
        for group in crossings.chunk_by(|a, b| a.0 == b.0) {
            let tile = group[0].0;
            let edges: Vec<Edge> = group.iter().map(|crossing| crossing.1).collect();
            let shapes = Trapezoid::from(tiling.tile(tile)).cut_within(frame, &edges);
            if shapes.len() > 1 {
                patches.extend(shapes.into_iter().map(|shape| Patch { tile, shape }));
            }
        }
        Self::new(tiling, patches)
    }

    /// The number of elements.
    pub fn size(&self) -> usize {
        self.tiling.size() + self.patches.len()
    }

    pub fn patches(&self) -> &[Patch] {
        &self.patches
    }

    #[inline]
    pub fn is_divided(&self, tile: usize) -> bool {
        self.divided.get(tile).is_some_and(|&divided| divided)
    }

    /// An element as a patch of the tile that holds it.
    #[inline]
    pub fn element(&self, element: usize) -> Patch {
        match element.checked_sub(self.tiling.size()) {
            Some(patch) => self.patches[patch],
            None => Patch { tile: element, shape: self.tiling.tile(element).into() },
        }
    }

    /// Visits the element of each patch that may meet `frame`.
    pub fn patches_near(&self, frame: Rectangle, mut visit: impl FnMut(usize)) {
        let tree = self.tree.get_or_init(|| {
            let entry =
                |element: usize| Entry { bounds: self.element(element).shape.bounds(), element };
            BoxTree::new((self.tiling.size()..self.size()).map(entry).collect())
        });
        let meets = |bounds: &Rectangle| bounds.squared_gap(&frame) == 0.0;
        tree.search(meets, |entry| {
            if meets(&entry.bounds) {
                visit(entry.element)
            }
        });
    }

    /// The element that holds a location, or the nearest one.
    #[inline]
    pub fn locate(&self, x: f64, y: f64) -> usize {
        let tile = self.tiling.locate(x, y);
        if self.is_divided(tile) { self.locate_patch(tile, x, y) } else { tile }
    }

    fn locate_patch(&self, tile: usize, x: f64, y: f64) -> usize {
        let frame = self.tiling.tile(tile);
        let (x, y) = (x.clamp(frame.left, frame.right), y.clamp(frame.bottom, frame.top));
        let mut nearest = (f64::INFINITY, tile);
        self.patches_near(Rectangle::point((x, y)).expanded(2.0 * frame.rounding()), |element| {
            let patch = self.element(element);
            if patch.tile == tile && patch.shape.gap(x, y) < nearest.0 {
                nearest = (patch.shape.gap(x, y), element);
            }
        });
        nearest.1
    }

    /// The exact area of a window within each element.
    pub fn areas(&self, window: &Window) -> Vec<f64> {
        let mut areas = window.areas(&self.tiling);
        for patch in self.patches.iter() {
            areas.push(match areas[patch.tile] {
                0.0 => 0.0,
                area if area == self.tiling.tile(patch.tile).area() => patch.shape.area(),
                _ => window.area_within(&patch.shape),
            });
        }
        self.patches.iter().for_each(|patch| areas[patch.tile] = 0.0);
        areas
    }

    /// The location whose values stand for an element's. A patch's is a little off its centroid,
    /// because a point source or a diagonal is often at just such round coordinates.
    #[inline]
    pub fn node(&self, element: usize) -> (f64, f64) {
        let Some(patch) = element.checked_sub(self.tiling.size()) else {
            return self.tiling.tile(element).centre();
        };
        let shape = &self.patches[patch].shape;
        let (x, y) = shape.centroid();
        shape.at(shape.shares(x, y).0 + 1e-6, 0.5 + 1.618e-6)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::{Grid, shapes};
    use crate::numerics::random::Stream;

    #[test]
    fn elements_follow_an_outline_exactly() {
        let mut stream = Stream::new(33, 0);
        for (corners, nx, ny) in [(6, 1, 1), (50, 9, 4), (11, 40, 40)] {
            let [outline, window] = [0, 1].map(|_| shapes::star(&mut stream, corners));
            let tiling = Grid { frame: Rectangle::UNIT, nx, ny }.tiling();
            let partition = Partition::along(tiling, std::slice::from_ref(&outline));
            let is_inside = |element: usize| {
                let (x, y) = partition.node(element);
                outline.contains(x, y)
            };
            let areas = partition.areas(&Window::rectangle(Rectangle::UNIT));
            let inside = (0..partition.size()).filter(|&k| is_inside(k)).map(|k| areas[k]);
            assert!((inside.sum::<f64>() - outline.area()).abs() < 1e-12);
            assert!((partition.areas(&window).iter().sum::<f64>() - window.area()).abs() < 1e-12);
            for _ in 0..2000 {
                let (x, y) = Rectangle::UNIT.sample(&mut stream);
                assert_eq!(is_inside(partition.locate(x, y)), outline.contains(x, y));
            }
        }
    }
}
