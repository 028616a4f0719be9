//! A function of location that is constant on the elements of a partition: an intensity or a trend.

use super::{Bounded, Grid, Partition, Rectangle, Trapezoid, Window};

#[derive(Debug, Clone)]
pub struct Surface {
    pub partition: Partition,
    pub values: Vec<f64>,
}

/// A part of a window on which a surface has one value.
#[derive(Debug, Clone, Copy)]
pub struct Terrace {
    pub shape: Trapezoid,
    pub value: f64,
}

impl Bounded for Terrace {
    fn bounds(&self) -> Rectangle {
        self.shape.bounds()
    }

    fn squared_distance(&self, x: f64, y: f64) -> f64 {
        self.bounds().squared_distance(x, y)
    }
}

impl Surface {
    pub fn constant(frame: Rectangle, value: f64) -> Self {
        Self { partition: Grid { frame, nx: 1, ny: 1 }.tiling().into(), values: vec![value] }
    }

    /// The value at a location. Beyond the partition it is that of the nearest element.
    #[inline]
    pub fn at(&self, x: f64, y: f64) -> f64 {
        self.values[self.partition.locate(x, y)]
    }

    pub fn integral(&self, window: &Window) -> f64 {
        self.partition
            .areas(window)
            .iter()
            .zip(&self.values)
            .map(|(area, value)| area * value)
            .sum()
    }

    /// Terraces that cover exactly the part of `window` where the surface is not zero.
    pub fn terraces(&self, window: &Window) -> Vec<Terrace> {
        let mut terraces: Vec<Terrace> = Vec::new();
        for (element, area) in self.partition.areas(window).into_iter().enumerate() {
            let (shape, value) = (self.partition.element(element).shape, self.values[element]);
            if area == 0.0 || value == 0.0 {
                continue;
            }
            let extends = |last: &&mut Terrace| {
                shape.is_rectangle()
                    && (last.value, last.shape.right) == (value, shape.left)
                    && (last.shape.bottom, last.shape.top) == (shape.bottom, shape.top)
            };
            if area < (1.0 - 1e-9) * shape.area() {
                let parts = window.parts_within(&shape, window.frame());
                terraces.extend(parts.into_iter().map(|shape| Terrace { shape, value }));
            } else if let Some(last) = terraces.last_mut().filter(extends) {
                last.shape.right = shape.right;
            } else {
                terraces.push(Terrace { shape, value });
            }
        }
        terraces
    }
}
