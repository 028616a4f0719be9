//! A function of location that is constant on tiles: an intensity, a trend or a pixel image.

use super::{Rectangle, Tiling};

#[derive(Debug, Clone)]
pub struct Surface {
    pub tiling: Tiling,
    pub values: Vec<f64>,
}

impl Surface {
    pub fn constant(frame: Rectangle, value: f64) -> Self {
        let tiling = Tiling { x: vec![frame.left, frame.right], y: vec![frame.bottom, frame.top] };
        Self { tiling, values: vec![value] }
    }

    /// The value at a location. Beyond the tiling it is that of the nearest tile.
    #[inline]
    pub fn at(&self, x: f64, y: f64) -> f64 {
        self.values[self.tiling.locate(x, y)]
    }
}
