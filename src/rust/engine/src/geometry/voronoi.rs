//! The Voronoi tiles of a changing set of nuclei, within a rectangle.

use spade::handles::FixedVertexHandle;
use spade::{DelaunayTriangulation, HasPosition, Point2, Triangulation};

use super::Rectangle;
use crate::{Result, invalid};

#[derive(Clone)]
struct Vertex {
    position: Point2<f64>,
    number: usize,
}

impl HasPosition for Vertex {
    type Scalar = f64;

    fn position(&self) -> Point2<f64> {
        self.position
    }
}

#[derive(Debug, Clone, Default)]
pub struct Tile {
    pub nucleus: (f64, f64),
    /// Anticlockwise.
    pub corners: Vec<(f64, f64)>,
    pub area: f64,
    /// Each neighbour, with the area of the triangle between the nucleus and their shared edge.
    pub links: Vec<(usize, f64)>,
}

type Corner = (f64, f64, Option<usize>);

/// Nuclei go by numbers that the caller chooses.
#[derive(Clone)]
pub struct Tessellation {
    frame: Rectangle,
    triangulation: DelaunayTriangulation<Vertex>,
    handles: Vec<FixedVertexHandle>,
}

impl Tessellation {
    pub fn new(frame: Rectangle) -> Self {
        Self { frame, triangulation: DelaunayTriangulation::new(), handles: Vec::new() }
    }

    pub fn insert(&mut self, number: usize, (x, y): (f64, f64)) -> Result<()> {
        let count = self.triangulation.num_vertices();
        let handle = self.triangulation.insert(Vertex { position: Point2::new(x, y), number }).ok();
        let handle = handle.filter(|handle| handle.index() == count).ok_or_else(|| {
            invalid!(
                "The window is too small for its distance from the origin. Shift or rescale it."
            )
        })?;
        self.handles.resize(self.handles.len().max(number + 1), handle);
        self.handles[number] = handle;
        Ok(())
    }

    pub fn remove(&mut self, number: usize) {
        let handle = self.handles[number];
        self.triangulation.remove(handle);
        // The last vertex takes the place of the one that goes.
        if let Some(moved) = self.triangulation.get_vertex(handle) {
            self.handles[moved.data().number] = handle;
        }
    }

    /// The nuclei whose tiles would meet this one's if there were no frame.
    pub fn neighbours(&self, number: usize) -> impl Iterator<Item = usize> + '_ {
        self.triangulation
            .vertex(self.handles[number])
            .out_edges()
            .map(|edge| edge.to().data().number)
    }

    /// The corners of a tile that the frame does not cut, which are the circumcentres of the triangles
    /// round its nucleus. They are as from [`Tessellation::clipped_ring`].
    fn inner_ring(&self, number: usize) -> Option<Vec<Corner>> {
        let vertex = self.triangulation.vertex(self.handles[number]);
        let Point2 { x, y } = vertex.position();
        let mut ring = Vec::with_capacity(12);
        for edge in vertex.out_edges() {
            let [a, b] = [edge.to(), edge.opposite_vertex()?];
            let [p, q] = [a, b].map(|other| (other.position().x - x, other.position().y - y));
            let per_area = 0.5 / (p.0 * q.1 - p.1 * q.0);
            let [s, t] = [p, q].map(|(x, y)| per_area * (x * x + y * y));
            let corner = (s * q.1 - t * p.1, t * p.0 - s * q.0);
            (self.frame.depth(x + corner.0, y + corner.1) > 0.0).then_some(())?;
            ring.push((corner.0, corner.1, Some(b.data().number)));
        }
        (!ring.is_empty()).then_some(ring)
    }

    /// Corners are offsets from the nucleus, each with the neighbour across the edge that leaves it.
    fn clipped_ring(&self, number: usize) -> Vec<Corner> {
        let vertex = self.triangulation.vertex(self.handles[number]);
        let (Point2 { x, y }, Rectangle { left, right, bottom, top }) =
            (vertex.position(), self.frame);
        let frame = [(left, bottom), (right, bottom), (right, top), (left, top)];
        let mut ring: Vec<Corner> = Vec::with_capacity(12);
        ring.extend(frame.map(|c| (c.0 - x, c.1 - y, None)));
        let mut cut = Vec::with_capacity(12);
        for other in vertex.out_edges().map(|edge| edge.to()) {
            let (dx, dy) = (other.position().x - x, other.position().y - y);
            let beyond = |c: &(f64, f64, _)| c.0 * dx + c.1 * dy - 0.5 * (dx * dx + dy * dy);
            for (from, to) in ring.iter().zip(ring.iter().skip(1).chain(ring.first())) {
                let (a, b) = (beyond(from), beyond(to));
                cut.extend((a <= 0.0).then_some(*from));
                if (a <= 0.0) != (b <= 0.0) {
                    let (t, across) =
                        (a / (a - b), if a <= 0.0 { Some(other.data().number) } else { from.2 });
                    cut.push((from.0 + t * (to.0 - from.0), from.1 + t * (to.1 - from.1), across));
                }
            }
            std::mem::swap(&mut ring, &mut cut);
            cut.clear();
        }
        ring
    }

    pub fn tile(&self, number: usize) -> Tile {
        let Point2 { x, y } = self.triangulation.vertex(self.handles[number]).position();
        let ring = self.inner_ring(number).unwrap_or_else(|| self.clipped_ring(number));
        let corners = ring.iter().map(|corner| (x + corner.0, y + corner.1)).collect();
        let (mut area, mut links) = (0.0, Vec::with_capacity(ring.len()));
        for (a, b) in ring.iter().zip(ring.iter().skip(1).chain(ring.first())) {
            let triangle = 0.5 * (a.0 * b.1 - a.1 * b.0);
            area += triangle;
            if let Some(other) = a.2 {
                links.push((other, triangle));
            }
        }
        Tile { nucleus: (x, y), corners, area, links }
    }
}

impl Tile {
    pub fn squared_distance(&self, (x, y): (f64, f64)) -> f64 {
        (x - self.nucleus.0).powi(2) + (y - self.nucleus.1).powi(2)
    }
}

/// The tile that holds a location in the frame, found by walking from the tile `from`.
pub fn locate<'a>(tiles: impl Fn(usize) -> &'a Tile, mut from: usize, at: (f64, f64)) -> usize {
    loop {
        let gap = tiles(from).squared_distance(at);
        match tiles(from).links.iter().find(|link| tiles(link.0).squared_distance(at) < gap) {
            Some(nearer) => from = nearer.0,
            None => return from,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::random::Stream;

    #[test]
    fn tiles_fill_the_frame_and_hold_the_nearest_locations_as_nuclei_come_and_go() {
        let (frame, mut stream) =
            (Rectangle { left: 5.0, right: 8.0, bottom: -1.0, top: 0.0 }, Stream::new(1, 0));
        let (mut tessellation, mut alive, mut tiles) =
            (Tessellation::new(frame), Vec::new(), vec![Tile::default(); 300]);
        for number in 0..300 {
            if alive.len() > 1 && stream.uniform() < 0.45 {
                tessellation.remove(alive.swap_remove(stream.below(alive.len())));
            } else {
                tessellation.insert(number, frame.sample(&mut stream)).unwrap();
                alive.push(number);
            }
            alive.iter().for_each(|&k| tiles[k] = tessellation.tile(k));
            assert!((alive.iter().map(|&k| tiles[k].area).sum::<f64>() - 3.0).abs() < 1e-12);
            for (k, (other, area)) in
                alive.iter().flat_map(|&k| tiles[k].links.iter().map(move |link| (k, *link)))
            {
                assert!(
                    tiles[other]
                        .links
                        .iter()
                        .any(|back| back.0 == k && (back.1 - area).abs() < 1e-12)
                );
            }
            let at = frame.sample(&mut stream);
            let found = tiles[locate(|k| &tiles[k], alive[0], at)].squared_distance(at);
            assert!(alive.iter().all(|&k| tiles[k].squared_distance(at) >= found));
        }
    }
}
