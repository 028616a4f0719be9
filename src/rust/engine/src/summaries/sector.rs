//! A range of directions, for the directional K-function.

use crate::models::SecondOrder;

/// Directions from one angle up to, but not including, another. So adjoining sectors add up.
#[derive(Debug, Clone, Copy)]
pub struct Sector {
    start: (f64, f64),
    end: (f64, f64),
    radians: (f64, f64),
    share: f64,
}

impl Sector {
    /// Angles are in degrees, anticlockwise from the x axis, and at most a full turn apart.
    pub fn new(from: f64, to: f64) -> Self {
        // Turning both sides back a little decides the pairs that lie along one, as on a lattice.
        let side = |degrees: f64| (degrees.to_radians() - 1e-7).sin_cos();
        let radians = (from.to_radians(), to.to_radians());
        Self { start: side(from), end: side(to), radians, share: (to - from) / 360.0 }
    }

    /// A model's K in this sector.
    pub fn theory(&self, model: &dyn SecondOrder, r: &[f64]) -> Vec<f64> {
        model.sector_k(r, self.radians.0, self.radians.1)
    }

    /// The share of a full turn.
    pub fn share(&self) -> f64 {
        self.share
    }

    /// One if the direction is in the sector, and else zero. Coincident points get the share.
    #[inline(always)]
    pub fn weight(&self, dx: f64, dy: f64) -> f64 {
        let past = |(sin, cos): (f64, f64)| cos * dy > sin * dx;
        let (after, before) = (past(self.start), !past(self.end));
        let inside = if self.share <= 0.5 { after & before } else { after | before };
        if (dx == 0.0) & (dy == 0.0) { self.share } else { f64::from(u8::from(inside)) }
    }
}
