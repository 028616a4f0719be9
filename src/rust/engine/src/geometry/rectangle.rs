//! Axis-aligned rectangles.

use crate::numerics::random::Stream;
use crate::numerics::simd::{max, min};

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Rectangle {
    pub left: f64,
    pub right: f64,
    pub bottom: f64,
    pub top: f64,
}

impl Rectangle {
    /// The identity of [`Rectangle::union`].
    pub const EMPTY: Self = Self {
        left: f64::INFINITY,
        right: f64::NEG_INFINITY,
        bottom: f64::INFINITY,
        top: f64::NEG_INFINITY,
    };

    pub const UNIT: Self = Self { left: 0.0, right: 1.0, bottom: 0.0, top: 1.0 };

    pub fn point((x, y): (f64, f64)) -> Self {
        Self { left: x, right: x, bottom: y, top: y }
    }

    pub fn union(self, other: Self) -> Self {
        Self {
            left: min(self.left, other.left),
            right: max(self.right, other.right),
            bottom: min(self.bottom, other.bottom),
            top: max(self.top, other.top),
        }
    }

    /// The rectangle that two share, unless it has no area.
    pub fn intersection(self, other: Self) -> Option<Self> {
        let shared = Self {
            left: max(self.left, other.left),
            right: min(self.right, other.right),
            bottom: max(self.bottom, other.bottom),
            top: min(self.top, other.top),
        };
        (shared.width() > 0.0 && shared.height() > 0.0).then_some(shared)
    }

    pub fn corners(&self) -> [(f64, f64); 4] {
        let Self { left, right, bottom, top } = *self;
        [(left, bottom), (right, bottom), (right, top), (left, top)]
    }

    pub fn expanded(self, margin: f64) -> Self {
        Self {
            left: self.left - margin,
            right: self.right + margin,
            bottom: self.bottom - margin,
            top: self.top + margin,
        }
    }

    #[inline]
    pub fn width(&self) -> f64 {
        self.right - self.left
    }

    #[inline]
    pub fn height(&self) -> f64 {
        self.top - self.bottom
    }

    pub fn area(&self) -> f64 {
        self.width() * self.height()
    }

    pub fn diagonal(&self) -> f64 {
        self.width().hypot(self.height())
    }

    /// The distance to the nearest side: positive inside and negative outside.
    #[inline]
    pub fn depth(&self, x: f64, y: f64) -> f64 {
        min(min(x - self.left, self.right - x), min(y - self.bottom, self.top - y))
    }

    /// The squared distance to the rectangle, which is zero inside it.
    #[inline]
    pub fn squared_distance(&self, x: f64, y: f64) -> f64 {
        let dx = max(max(self.left - x, x - self.right), 0.0);
        let dy = max(max(self.bottom - y, y - self.top), 0.0);
        dx * dx + dy * dy
    }

    /// The squared distance between the nearest points of two rectangles.
    #[inline]
    pub fn squared_gap(&self, other: &Self) -> f64 {
        let dx = max(max(self.left - other.right, other.left - self.right), 0.0);
        let dy = max(max(self.bottom - other.top, other.bottom - self.top), 0.0);
        dx * dx + dy * dy
    }

    pub fn centre(&self) -> (f64, f64) {
        (0.5 * (self.left + self.right), 0.5 * (self.bottom + self.top))
    }

    /// A bound on the rounding error in a distance between two locations in the rectangle.
    pub fn rounding(&self) -> f64 {
        let extent =
            [self.left, self.right, self.bottom, self.top].into_iter().map(f64::abs).fold(0.0, max);
        16.0 * f64::EPSILON * extent
    }

    #[inline]
    pub fn sample(&self, stream: &mut Stream) -> (f64, f64) {
        (stream.between(self.left, self.right), stream.between(self.bottom, self.top))
    }
}
