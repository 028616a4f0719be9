//! A directed piece of a window's boundary.

use super::{Bounded, Rectangle};

/// A segment with the window on its left.
#[derive(Debug, Clone, Copy)]
pub struct Edge {
    pub from: (f64, f64),
    pub to: (f64, f64),
}

impl Edge {
    #[inline]
    pub fn direction(&self) -> (f64, f64) {
        let length = self.length();
        ((self.to.0 - self.from.0) / length, (self.to.1 - self.from.1) / length)
    }

    /// The offset of the edge's start from a location: across the edge, and along it.
    #[inline]
    pub fn seen_from(&self, x: f64, y: f64) -> (f64, f64) {
        let ((ux, uy), ax, ay) = (self.direction(), self.from.0 - x, self.from.1 - y);
        (ax * uy - ay * ux, ax * ux + ay * uy)
    }

    pub fn length(&self) -> f64 {
        let (dx, dy) = (self.to.0 - self.from.0, self.to.1 - self.from.1);
        (dx * dx + dy * dy).sqrt()
    }

    /// The height of the edge's line at `x`. The edge must not be vertical.
    pub fn height_at(&self, x: f64) -> f64 {
        self.from.1 + (self.to.1 - self.from.1) * ((x - self.from.0) / (self.to.0 - self.from.0))
    }

    /// The location a share of the way along.
    pub fn at(&self, share: f64) -> (f64, f64) {
        let Self { from, to } = *self;
        (from.0 + share * (to.0 - from.0), from.1 + share * (to.1 - from.1))
    }

    /// The part that passes through the inside of a rectangle.
    pub fn clipped(&self, frame: Rectangle) -> Option<Self> {
        let (mut start, mut end) = (0.0f64, 1.0f64);
        let axes = [
            (self.from.0, self.to.0, frame.left, frame.right),
            (self.from.1, self.to.1, frame.bottom, frame.top),
        ];
        for (from, to, low, high) in axes {
            if from.max(to) <= low || from.min(to) >= high {
                return None;
            }
            if from != to {
                let [a, b] = [low, high].map(|side| (side - from) / (to - from));
                (start, end) = (start.max(a.min(b)), end.min(a.max(b)));
            }
        }
        let [from, to] = [start, end].map(|share| {
            let (x, y) = if share == 1.0 { self.to } else { self.at(share) };
            (x.clamp(frame.left, frame.right), y.clamp(frame.bottom, frame.top))
        });
        (start < end).then_some(Self { from, to })
    }

    /// Where two edges cross, if they do.
    pub fn crossing(&self, other: &Self) -> Option<(f64, f64)> {
        let side = |line: &Self, (x, y): (f64, f64)| {
            (line.to.0 - line.from.0) * (y - line.from.1)
                - (line.to.1 - line.from.1) * (x - line.from.0)
        };
        let (before, after) = (side(other, self.from), side(other, self.to));
        let crosses = before * after < 0.0 && side(self, other.from) * side(self, other.to) < 0.0;
        crosses.then(|| self.at(before / (before - after)))
    }

    /// Whether the edge crosses the ray that runs from `(x, y)` to the right.
    pub fn crosses_ray(&self, x: f64, y: f64) -> bool {
        (self.from.1 > y) != (self.to.1 > y)
            && x - self.from.0
                < (self.to.0 - self.from.0) * ((y - self.from.1) / (self.to.1 - self.from.1))
    }
}

impl Bounded for Edge {
    fn bounds(&self) -> Rectangle {
        Rectangle::point(self.from).union(Rectangle::point(self.to))
    }

    #[inline]
    fn squared_distance(&self, x: f64, y: f64) -> f64 {
        let (dx, dy) = (self.to.0 - self.from.0, self.to.1 - self.from.1);
        let (x, y) = (x - self.from.0, y - self.from.1);
        let along = ((x * dx + y * dy) / (dx * dx + dy * dy)).clamp(0.0, 1.0);
        (x - along * dx).powi(2) + (y - along * dy).powi(2)
    }
}
