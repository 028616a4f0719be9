//! Trapezoids with vertical sides, and the cutting of a rectangle into them along some edges.

use super::{Edge, Rectangle};
use crate::numerics::random::Stream;

/// The region between two lines, from `left` to `right`. Rectangles and triangles are special cases.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Trapezoid {
    pub left: f64,
    pub right: f64,
    /// The heights of each line at the left and at the right.
    pub bottom: [f64; 2],
    pub top: [f64; 2],
}

#[inline]
fn between([from, to]: [f64; 2], share: f64) -> f64 {
    if share == 1.0 { to } else { from + share * (to - from) }
}

impl From<Rectangle> for Trapezoid {
    #[inline]
    fn from(Rectangle { left, right, bottom, top }: Rectangle) -> Self {
        Self { left, right, bottom: [bottom; 2], top: [top; 2] }
    }
}

impl Trapezoid {
    /// The location that is a share `u` of the way across, and `v` of the way up.
    #[inline]
    pub fn at(&self, u: f64, v: f64) -> (f64, f64) {
        let heights = [between(self.bottom, u), between(self.top, u)];
        (between([self.left, self.right], u), between(heights, v))
    }

    /// The inverse of [`Trapezoid::at`], for the nearest location within.
    pub fn shares(&self, x: f64, y: f64) -> (f64, f64) {
        let u = ((x - self.left) / (self.right - self.left)).clamp(0.0, 1.0);
        let v = (y - between(self.bottom, u)) / self.height(u).max(f64::MIN_POSITIVE);
        (u, v.clamp(0.0, 1.0))
    }

    #[inline]
    pub fn height(&self, u: f64) -> f64 {
        between(self.top, u) - between(self.bottom, u)
    }

    pub fn area(&self) -> f64 {
        (self.right - self.left) * self.height(0.5)
    }

    pub fn bounds(&self) -> Rectangle {
        Rectangle {
            left: self.left,
            right: self.right,
            bottom: self.bottom[0].min(self.bottom[1]),
            top: self.top[0].max(self.top[1]),
        }
    }

    pub fn is_rectangle(&self) -> bool {
        self.bottom[0] == self.bottom[1] && self.top[0] == self.top[1]
    }

    pub fn centroid(&self) -> (f64, f64) {
        let (first, last) = (self.height(0.0), self.height(1.0));
        self.at(
            if first == last { 0.5 } else { (first + 2.0 * last) / (3.0 * (first + last)) },
            0.5,
        )
    }

    /// Zero within the trapezoid, and growing with the distance from it.
    pub fn gap(&self, x: f64, y: f64) -> f64 {
        let u = ((x - self.left) / (self.right - self.left)).clamp(0.0, 1.0);
        let vertical = (between(self.bottom, u) - y).max(y - between(self.top, u));
        (self.left - x).max(x - self.right).max(vertical).max(0.0)
    }

    /// The part between two shares of the way across, and two of the way up.
    pub fn part(&self, across: [f64; 2], up: [f64; 2]) -> Self {
        let [left, right] = across.map(|u| self.at(u, 0.0).0);
        let [bottom, top] = up.map(|v| across.map(|u| self.at(u, v).1));
        Self { left, right, bottom, top }
    }

    /// Anticlockwise from the bottom left.
    pub fn corners(&self) -> [(f64, f64); 4] {
        let Self { left, right, bottom, top } = *self;
        [(left, bottom[0]), (right, bottom[1]), (right, top[1]), (left, top[0])]
    }

    pub fn sides(&self) -> [Edge; 4] {
        let corners = self.corners();
        [0, 1, 2, 3].map(|k| Edge { from: corners[k], to: corners[(k + 1) % 4] })
    }

    /// A uniform location.
    #[inline]
    pub fn sample(&self, stream: &mut Stream) -> (f64, f64) {
        let mut u = stream.uniform();
        let (first, last) = (self.height(0.0), self.height(1.0));
        // The density of u is linear, so what is too much on one side is folded onto the other.
        if first != last && stream.uniform() * self.height(0.5) > self.height(u) {
            u = 1.0 - u;
        }
        self.at(u, stream.uniform())
    }

    /// The trapezoids that make up the part within `frame`, cut further along some `edges`.
    pub fn cut_within(&self, frame: Rectangle, edges: &[Edge]) -> Vec<Self> {
        let bounds = self.bounds();
        let Some(frame) = bounds.intersection(frame) else { return Vec::new() };
        let mut edges: Vec<Edge> = edges.iter().filter_map(|edge| edge.clipped(frame)).collect();
        if edges.is_empty() && frame == bounds {
            return vec![*self];
        }
        let [bottom, _, top, _] = self.sides();
        edges.extend([bottom, top].iter().filter_map(|side| side.clipped(frame)));
        let mut parts = Vec::new();
        cut(frame, &edges, 0, &mut parts);
        parts.retain(|part| {
            let (x, y) = part.centroid();
            self.gap(x, y) == 0.0
        });
        parts
    }
}

/// Cuts `frame` along `edges`, which lie in it. Quartering it first keeps the number of trapezoids
/// in proportion to that of the edges.
fn cut(frame: Rectangle, edges: &[Edge], depth: usize, parts: &mut Vec<Trapezoid>) {
    const FEW_EDGES: usize = 8;
    const MAX_DEPTH: usize = 14;
    if edges.len() <= FEW_EDGES || depth == MAX_DEPTH {
        return cut_by_slabs(frame, edges, parts);
    }
    for across in [[0.0, 0.5], [0.5, 1.0]] {
        for up in [[0.0, 0.5], [0.5, 1.0]] {
            let quarter = Trapezoid::from(frame).part(across, up).bounds();
            let within: Vec<Edge> = edges.iter().filter_map(|edge| edge.clipped(quarter)).collect();
            cut(quarter, &within, depth + 1, parts);
        }
    }
}

/// Between the ends and crossings of the edges, each vertical slab is a stack of trapezoids.
fn cut_by_slabs(frame: Rectangle, edges: &[Edge], parts: &mut Vec<Trapezoid>) {
    let tolerance = 1e-12 * frame.width() + frame.rounding();
    let mut breaks = vec![frame.left];
    for (k, edge) in edges.iter().enumerate() {
        breaks.extend([edge.from.0, edge.to.0]);
        breaks.extend(edges[..k].iter().filter_map(|other| edge.crossing(other)).map(|at| at.0));
    }
    breaks.retain(|&x| x == frame.left || x < frame.right - tolerance);
    breaks.sort_by(f64::total_cmp);
    breaks.dedup_by(|next, kept| *next - *kept <= tolerance);
    breaks.push(frame.right);
    for slab in breaks.windows(2) {
        let (left, right) = (slab[0], slab[1]);
        let middle = 0.5 * (left + right);
        let mut lines: Vec<[f64; 2]> = edges
            .iter()
            .filter(|edge| (edge.from.0 < middle) != (edge.to.0 < middle))
            .map(|edge| [left, right].map(|x| edge.height_at(x).clamp(frame.bottom, frame.top)))
            .collect();
        lines.sort_by(|a, b| (a[0] + a[1]).total_cmp(&(b[0] + b[1])));
        let mut bottom = [frame.bottom; 2];
        for line in lines.into_iter().chain([[frame.top; 2]]) {
            let top = [0, 1].map(|end| line[end].max(bottom[end]));
            let part = Trapezoid { left, right, bottom, top };
            if part.height(0.5) > frame.rounding() {
                parts.push(part);
                bottom = top;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::shapes;

    #[test]
    fn cutting_keeps_the_area_and_separates_two_windows() {
        let mut stream = Stream::new(31, 0);
        for corners in [5, 40, 300] {
            let windows = [0, 1].map(|_| shapes::star(&mut stream, corners));
            let edges = [windows[0].edges().items(), windows[1].edges().items()].concat();
            let parts = Trapezoid::from(Rectangle::UNIT).cut_within(Rectangle::UNIT, &edges);
            assert!((parts.iter().map(Trapezoid::area).sum::<f64>() - 1.0).abs() < 1e-12);
            for window in &windows {
                let holds = |(x, y): (f64, f64)| window.contains(x, y);
                let inside = parts.iter().filter(|part| holds(part.centroid()));
                assert!((inside.map(Trapezoid::area).sum::<f64>() - window.area()).abs() < 1e-12);
                for part in parts.iter().filter(|part| part.area() > 1e-12) {
                    assert_eq!(holds(part.sample(&mut stream)), holds(part.centroid()));
                }
            }
        }
    }

    #[test]
    fn samples_are_centred_on_the_centroid() {
        let mut stream = Stream::new(32, 0);
        let triangle = Trapezoid { left: 0.0, right: 3.0, bottom: [0.0, 1.0], top: [0.0, 2.0] };
        assert_eq!(triangle.centroid(), (2.0, 1.0));
        let draws: Vec<_> = (0..100_000).map(|_| triangle.sample(&mut stream)).collect();
        assert!((draws.iter().map(|at| at.0).sum::<f64>() / 1e5 - 2.0).abs() < 0.01);
        assert!((draws.iter().map(|at| at.1).sum::<f64>() / 1e5 - 1.0).abs() < 0.01);
    }
}
